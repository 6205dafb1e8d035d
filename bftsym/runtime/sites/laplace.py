"""Laplace's approximation: the Gaussian Markov chain about the ML curves, at the sites and at any other times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.sites import Chain, Rows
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
    ml: Floats
    sd: Floats
    correlations: Floats  # as in `Smoothed`
    ends: Floats

    def on_chain(self, values: Floats) -> Floats:
        """From the curves' own sites to the chain, with 0 at the empty ones."""
        return _on_chain(values, self.observed, self.chain)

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
        """Standard normals as (wanted times, size), correlated as s is on the first curve, where it has this `variance`.

        A path that moves by σ dW and has the variance v, has the correlation exp(−∫σ² dt/2v). With the posterior's own v
        in place of Laplace's, that keeps the spread of differences right at short lags and at long.
        """
        count, components = self.chain.times.size, self.curves.process.size
        places = np.arange(count)[self.wanted]
        r = np.empty((places.size, components, components))
        _joined(self.correlations[0].reshape(count, components, components), places, r)
        if components == 1:
            shares = self.sd[0, places] ** 2 / variance
            r[1:, 0, 0] = abs(r[1:, 0, 0]) ** ((shares[1:] + shares[:-1]) / 2)
        variances, axes = np.linalg.eigh(np.eye(components) - r @ r.swapaxes(1, 2))
        states = rng.standard_normal((places.size, components, size))
        _walk(r, axes * np.sqrt(np.maximum(variances, 0))[:, None], states)
        return np.ascontiguousarray(states[:, 0])


def laplace(curves: Curves, offsets: Floats | None = None, highest: int = 2) -> Laplace:
    """With the sorted, distinct `offsets` added, and with the likelihood's derivatives through order `highest`."""
    sites = curves.sites
    chain, observed, wanted = _merged(sites.chain, offsets)
    terms = sites.derivatives(curves.s, curves.parameters, highest)
    smoother = Smoother(chain, curves.process, curves.parameters, sites.drift)
    s, low = _on_chain(curves.s, observed, chain), _on_chain(terms[:3], observed, chain)
    low = smoother.tilted(low.copy() if smoother.tilt else low, s)
    found = smoother(s, low[1], low[2], spread=True)
    return Laplace(curves, chain, observed, wanted, terms, found.path, found.sd, found.correlations, found.ends)


def _merged(own: Chain, offsets: Floats | None) -> tuple[Chain, Rows, Rows]:
    if offsets is None or offsets is own.times or np.array_equal(offsets, own.times):
        return own, ALL, ALL
    places = own.times.searchsorted(offsets)
    fresh = own.times[np.minimum(places, own.times.size - 1)] != offsets
    if not fresh.any():
        return own, ALL, places
    times = np.insert(own.times, places[fresh], offsets[fresh])
    return Chain(times), times.searchsorted(own.times), places + fresh.cumsum() - fresh


def _on_chain(values: Floats, observed: Rows, chain: Chain) -> Floats:
    if isinstance(observed, slice):
        return values
    whole = np.zeros((*values.shape[:-1], chain.times.size))
    whole[..., observed] = values
    return whole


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


@kernel
def _walk(r: Floats, roots: Floats, states: Floats) -> None:
    """Overwrite independent standard normals ξ with z = R z(before) + root ξ."""
    size, noise = r.shape[1], np.empty(states.shape[1:])
    for i in range(states.shape[0]):
        for a in range(size):
            for draw in range(states.shape[2]):
                noise[a, draw], states[i, a, draw] = states[i, a, draw], 0.0
        for a in range(size):
            for b in range(size):
                for draw in range(states.shape[2]):
                    states[i, a, draw] += roots[i, a, b] * noise[b, draw] + r[i, a, b] * states[max(i - 1, 0), b, draw]
