"""One pass of the generated Kalman smoother, for several curves."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import Process
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.sites.border import Markov, information, solved


class Smoothed(NamedTuple):
    """The most likely path where each site's log likelihood is a parabola about s. All have a row for each curve."""

    path: Floats
    energy: Floats  # −ln of the path's density under the prior, without its normalisation
    log_determinant: Floats  # Laplace's evidence has minus half of it; NaN where the parabolas have no peak
    gain: Floats  # of the parabolas, from s to the path
    distance: Floats  # the largest sum of |ℓ″| (path − s)² over some 200 sites in a row
    curvature: Floats  # −Σ ℓ″ (path − s)²
    sd: Floats  # these three only on request: of s at each site
    correlations: Floats  # (curves, sites, size²): R with the site before, in units in which each is a standard normal
    ends: Floats  # (curves, first and last site, size, mean and variance): of the state, less the baseline
    coefficients: Floats  # β, of the terms


class Smoother:
    """The prior's steps along one chain, for each curve. Any terms are part of that prior on s."""

    def __init__(self, sites: Sites, process: Process, parameters: Parameters) -> None:
        self.sites, self.process, self.sigmas, self.steps = sites, process, parameters.sigma, sites.chain.steps[1]
        self.a, self.q = sites.chain.transitions(process, parameters.memory)
        self.baselines = parameters.baseline + np.zeros(self.sigmas.size)
        # A drift of −σ²/2 is the factor exp((s(first) − s(last))/2 − σ²T/8) on a path without one.
        self.tilt = 0.5 if sites.drift and process.papers else 0.0
        self._store = np.empty((self.steps.size, process.size * (process.size + 3) // 2))

    def tilted(self, terms: Floats, s: Floats) -> Floats:
        """Add the drift's factor to the values and the slopes of the log likelihood."""
        if self.tilt:
            for site, sign in ((0, self.tilt), (-1, -self.tilt)):
                terms[0, :, site] += sign * s[:, site]
                terms[1, :, site] += sign
        return terms

    def __call__(
        self, s: Floats, slope: Floats, bend: Floats, curves: Any = slice(None), spread: bool = False
    ) -> Smoothed:
        """For all curves, or for those that the arrays' rows belong to."""
        terms, design, size = self.sites.terms, self.sites.design, self.process.size
        if terms is None or design is None:
            return self._of_trend(s, slope, bend, curves, spread)
        alone = self._of_trend(s, slope, bend, curves, True)
        drift = self.tilt * np.subtract(
            *design.distinct[design.places[[0, -1]]]
        )  # it acts on the trend, and `slope` has it act on s
        forces = design.summed(slope + bend * (alone.path - s)) - drift
        coefficients, determinants, ridge = np.empty_like(forces), np.empty(len(s)), np.diag(terms.ridge)
        for row, force in enumerate(forces):
            chain = Markov(alone.sd[row], alone.correlations[row].reshape(-1, size, size))
            coefficients[row], determinants[row] = solved(information(chain, -bend[row], design) + ridge, force)
        offsets = design.times(coefficients)
        found = self._of_trend(s - offsets, slope, bend, curves, spread)
        return found._replace(
            path=found.path + offsets,
            energy=found.energy + coefficients**2 @ terms.ridge / 2 + coefficients @ drift,
            log_determinant=found.log_determinant + determinants - np.log(terms.ridge).sum(),
            coefficients=coefficients,
        )

    def _of_trend(self, s: Floats, slope: Floats, bend: Floats, curves: Any, spread: bool) -> Smoothed:
        size, shape = self.process.size, s.shape if spread else (0, 0)
        a, q = (self.a, self.q) if len(self.a) == 1 else (self.a[curves], self.q[curves])
        path, sums = np.empty(s.shape), np.empty((5, len(s)))
        more = np.empty(shape), np.zeros((*shape, size * size)), np.zeros((shape[0], 2, size, 2))
        own = not self.process.stationary, self.sigmas[curves], self.baselines[curves]
        _kernel(size)(a, q, self.steps, *own, s, slope, bend, self._store, path, sums, *more)
        return Smoothed(path, sums[0], sums[1], sums[2], sums[3], sums[4], *more, path[:, :0])


@cache
def _kernel(size: int) -> Any:
    return import_module(f"bftsym.generated.kalman{size}").smooth
