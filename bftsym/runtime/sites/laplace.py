"""Laplace's approximation: the Gaussian Markov chain about the ML curves, at the sites and at any other times."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.model.terms import Design
from bftsym.runtime.observations.sites import Chain, Rows
from bftsym.runtime.sites.border import Markov
from bftsym.runtime.sites.kalman import Smoother
from bftsym.runtime.sites.newton import Curves

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Laplace:
    """Arrays have a row for each curve, and follow the chain, which has empty sites at the times that were added."""

    curves: Curves
    chain: Chain
    observed: Rows  # the places of the curves' own sites in the chain
    wanted: Rows  # and those of the times that were asked for
    terms: Floats  # the log likelihood and its derivatives on the ML curve, as (orders, curves, own sites)
    log_evidence: Floats  # to one loop
    ml: Floats
    sd: Floats
    correlations: Floats  # as in `Smoothed`
    ends: Floats
    coefficients: Floats  # β, of the terms. With those, `sd` is at a fixed β, and `ml` at an empty site is the trend's
    design: Design | None  # theirs, with 0 at the empty sites

    @cached_property
    def wanted_ml(self) -> Floats:
        if (terms := self.curves.sites.terms) is None or self.design is None:
            return self.ml[:, self.wanted]
        outputs = self.coefficients @ terms.outputs(self.chain.times[self.wanted]).T
        return np.asarray((self.ml - self.design.times(self.coefficients))[:, self.wanted] + outputs)

    def markov(self, curve: int) -> Markov:
        size = self.curves.process.size
        return Markov(self.sd[curve], self.correlations[curve].reshape(-1, size, size))

    def on_chain(self, values: Floats) -> Floats:
        """From the curves' own sites to the chain, with 0 at the empty ones."""
        return _on_chain(values, self.observed, self.chain)

    def only(self, curves: Any, highest: int) -> "Laplace":
        """Some of the curves, with the derivatives through another order."""
        own = self.curves.only(curves)
        names = "log_evidence", "ml", "sd", "correlations", "ends", "coefficients"
        rest = {name: getattr(self, name)[curves] for name in names}
        return replace(self, curves=own, terms=own.sites.derivatives(own.s, own.parameters, highest), **rest)

    @cached_property
    def nonlinearity(self) -> Floats:
        """At each own site, the variance times (ℓ‴/ℓ″)² or |ℓ⁗/ℓ″|. For a log rate, that is the variance itself."""
        found = np.zeros(self.terms.shape[1:])
        if not self.curves.sites.likelihood.quadratic:
            _nonlinearity(self.terms, np.ascontiguousarray(self.sd[:, self.observed]), found)
        return found

    @cached_property
    def decays(self) -> Floats:
        """By how much an influence falls from the site before: |det R|^(1/size)."""
        size, r = self.curves.process.size, self.correlations
        if size == 1:
            return abs(r[..., 0])
        r = r.reshape(*r.shape[:2], size, size)
        determinants = r[..., 0, 0] * r[..., 1, 1] - r[..., 0, 1] * r[..., 1, 0] if size == 2 else np.linalg.det(r)
        return abs(determinants) ** (1 / size)

    def spread(self, errors: Floats, add: bool) -> Floats:
        """Let each site's error reach its neighbours as their correlation does; they add, or the largest counts."""
        reached = np.empty_like(errors)
        _spread(errors, self.decays, add, reached)
        return reached

    def scores(self, variance: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Standard normals as (wanted times, size), correlated as s is on the first curve, with this `variance`.

        A path that moves by σ dW and has the variance v, has the correlation exp(−∫σ² dt/2v). With the posterior's own
        v in place of Laplace's, that keeps the spread of differences right at short lags and at long.
        """
        count, components = self.chain.times.size, self.curves.process.size
        places = np.arange(count)[self.wanted]
        r = np.empty((places.size, components, components))
        _joined(self.correlations[0].reshape(count, components, components), places, r)
        if components == 1:
            shares = self.sd[0, places] ** 2 / np.maximum(variance, 1e-6 * self.sd[0, places] ** 2)
            r[1:, 0, 0] = abs(r[1:, 0, 0]) ** ((shares[1:] + shares[:-1]) / 2)
        return Markov(self.sd[0, places], r).scores(size, rng)


def laplace(curves: Curves, offsets: Floats | None = None, highest: int = 2) -> Laplace:
    """With the sorted, distinct `offsets` added, and with the likelihood's derivatives through order `highest`."""
    sites = curves.sites
    chain, observed, wanted = _merged(sites.chain, offsets)
    terms = sites.derivatives(curves.s, curves.parameters, highest)
    design = sites.design
    if design is not None and not isinstance(observed, slice):
        design = design.spread(observed, chain.times.size)
    smoother = Smoother(replace(sites, chain=chain, design=design), curves.process, curves.parameters)
    s, low = _on_chain(curves.s, observed, chain), _on_chain(terms[:3], observed, chain)
    low = smoother.tilted(low.copy() if smoother.tilt else low, s)
    found = smoother(s, low[1], low[2], spread=True)
    # A flat start has the density 1 at the first value, and the drift stretches volumes by exp(trace × time).
    earlier = (
        0.0 if curves.process.stationary else curves.process.matrices.drift.trace() * (sites.times[0] - chain.times[0])
    )
    evidence = curves.log_weight - found.log_determinant / 2 + earlier
    spread = found.sd, found.correlations, found.ends
    return Laplace(curves, chain, observed, wanted, terms, evidence, found.path, *spread, found.coefficients, design)


def _merged(own: Chain, offsets: Floats | None) -> tuple[Chain, Rows, Rows]:
    if offsets is None or offsets is own.times or np.array_equal(offsets, own.times):
        return own, ALL, ALL
    places = own.times.searchsorted(offsets)
    fresh = own.times[np.minimum(places, own.times.size - 1)] != offsets
    if not fresh.any():
        return own, ALL, places
    times = np.insert(own.times, places[fresh], offsets[fresh])
    return own.at(times), times.searchsorted(own.times), places + fresh.cumsum() - fresh


def _on_chain(values: Floats, observed: Rows, chain: Chain) -> Floats:
    if isinstance(observed, slice):
        return values
    whole = np.zeros((*values.shape[:-1], chain.times.size))
    whole[..., observed] = values
    return whole


@kernel
def _nonlinearity(terms: Floats, sd: Floats, found: Floats) -> None:
    for curve in range(sd.shape[0]):
        for site in range(sd.shape[1]):
            inverse, variance = 1 / abs(terms[2, curve, site]), sd[curve, site] ** 2
            own = variance * max((terms[3, curve, site] * inverse) ** 2, abs(terms[4, curve, site] * inverse))
            found[curve, site] = own if inverse < 1e300 else variance  # so flat a tail is an exponential's


@kernel
def _spread(errors: Floats, decays: Floats, add: bool, reached: Floats) -> None:
    count = errors.shape[1]
    for curve in range(errors.shape[0]):
        carried = 0.0
        for site in range(count):
            carried, own = carried * decays[curve, site], errors[curve, site]
            reached[curve, site] = carried = carried + own if add else max(carried, own)
        carried = 0.0
        for site in range(count - 1, -1, -1):
            before, own = reached[curve, site], errors[curve, site]
            reached[curve, site] = before + carried if add else max(before, carried)
            carried = (carried + own if add else max(carried, own)) * decays[curve, site]


@kernel
def _joined(steps: Floats, places: np.ndarray, joined: Floats) -> None:
    """The product of the correlations from each of the places to the next. The first has none."""
    size, column = steps.shape[1], np.empty(steps.shape[1])
    joined[:] = 0.0
    for i in range(1, places.size):
        for a in range(size):
            joined[i, a, a] = 1.0
        for site in range(places[i - 1] + 1, places[i] + 1):
            for b in range(size):
                for a in range(size):
                    column[a] = 0.0
                    for c in range(size):
                        column[a] += steps[site, a, c] * joined[i, c, b]
                for a in range(size):
                    joined[i, a, b] = column[a]
