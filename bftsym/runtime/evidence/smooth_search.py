"""Sigma's posterior under the smooth prior.

Its prior is flat in √σ, which is to say in 1/τ, as the Brownian sigma's is. So √σ plays the part that σ has in
`search`: √σ = a sinh u, the search runs in y = ln cosh u, and sums run over an even grid in u. The peaks are found on
the first loop, which comes with the ML curve; the next is then added for all sigmas at once.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.spline import NoSpline, Spline, largest_sigma, ml_spline
from bftsym.runtime.evidence.grid import CURVE_POINTS, Grid, normalised
from bftsym.runtime.evidence.guess import likely_sigmas
from bftsym.runtime.evidence.log_evidence import scale_of
from bftsym.runtime.evidence.peaks import Peak, climb
from bftsym.runtime.evidence.scan import MODE_TOL
from bftsym.runtime.evidence.search import NARROW, SigmaPosterior
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.lanes import spline_loops
from bftsym.runtime.posterior.marginals import shipped_loops
from bftsym.runtime.posterior.smooth import summed_evidence

STEP = 1.3  # in τ. The elements are a Gaussian prior in their own right, so their errors in the evidence mostly cancel
SLOWER = 0.5  # (the Brownian τ over the smooth one)², on the same data: 0.4 to 0.6 on the benchmarks
SPACING = 0.25  # of the grid in u, at most
DEPTH = 14.0  # the grid ends where the log density has fallen this far
SHORT_GRID = 16  # nodes from σ = 0 to a peak, up to which all are tried, since a flat curve is often a second peak
EVENED = 0.3  # of the mean √σ: below it, sigma's curve is drawn flat, lest its spike dwarf the peak
SLOPE = 1.0  # the prior's sd of the first slope at σ = 0, times the record's length
WANDERING = 2.0  # σ²τ times this adds to its variance; a wave at the prior's cut-off has about that mean square slope
UNBOUNDED = (
    'these events are too few, or too often tied, to bound the smooth sigma; give sigma, or use prior "brownian"'
)


class RootGrid(Grid):
    """A grid in √σ."""

    def sigma(self, node: int) -> float:
        return super().sigma(node) ** 2

    def curve(self) -> tuple[Floats, Floats]:
        """The density of sigma itself. It has no finite value at 0, so the mass next to 0 is spread evenly."""
        roots, density = super().curve()
        masses = np.diff(roots) * (density[1:] + density[:-1]) / 2
        density = density / (2 * np.maximum(roots, roots[1] - roots[0]))
        if first := int(np.searchsorted(roots, EVENED * dot(masses, roots[1:]))):
            density[:first] = masses[:first].sum() / roots[first] ** 2
        return normalised(roots**2, np.log(density + 1e-300))


@dataclass(frozen=True, eq=False)
class SmoothSearch(SigmaPosterior):
    ml: Spline
    log_integral: float  # of the evidence, over proper priors on τ and on the first slope


class _Curves:
    """The ML curve at each y, each solved from the nearest before it."""

    def __init__(self, data: Observations) -> None:
        self.data, self.known = data, dict[float, Spline]()
        self.span = float(data.intervals[-1, 1] - data.intervals[0, 0])
        self.scale = math.pi / (data.count * self.span**3) ** 0.25  # the √σ at which τ is a third of that

    def __call__(self, y: float) -> Spline:
        if y not in self.known:
            near = self.known[min(self.known, key=lambda other: abs(other - y))] if self.known else None
            if (sigma := self.scale**2 * math.expm1(2 * y)) > largest_sigma(self.data):
                raise NoSpline(UNBOUNDED)
            self.known[y] = ml_spline(self.data, sigma, STEP, near)
        return self.known[y]

    def peak(self, start: float) -> Peak:
        return climb(lambda y: self(y).laplace, start, 0.1, MODE_TOL)

    def log_prior(self, curve: Spline) -> float:
        """What proper priors add, for the comparison: the shared one as a density in √σ, and one on the first slope.

        That is normal, and as wide as the slope wanders in a few τ. Either end can count as first, so each counts half.
        """
        per_root, root = (self.data.count / self.data.observed_time) ** 0.25, math.sqrt(curve.sigma)
        spread = (SLOPE / self.span) ** 2 + WANDERING * root**3 / per_root
        ends = [(mean, variance + spread) for mean, variance in curve.end_slopes()]
        slope = -sum(mean**2 / variance + math.log(2 * math.pi * variance) for mean, variance in ends) / 4
        return slope + math.log(per_root * shared_prior(per_root * root, self.data))


def shared_prior(speed: Any, data: Observations) -> Any:
    """The density of 1/τ at the mean rate, for comparing priors: about even in τ, up to a third of the time observed.

    The same data take a τ several times shorter under the Brownian prior, which a density even in 1/τ would favour.
    """
    slowest = math.pi / data.observed_time
    return slowest / (speed + slowest) ** 2


def smooth_search(data: Observations, need_grid: bool) -> SmoothSearch:
    curves, root_rate = _Curves(data), math.sqrt(data.count / data.observed_time)
    guesses = likely_sigmas(data, scale_of(data))  # for the Brownian prior
    peaks = _heavy([curves.peak(math.log1p(SLOWER * sigma**2 * root_rate / curves.scale**2) / 2) for sigma in guesses])
    best, nodes, spacing = peaks[0], dict[int, float](), min(SPACING, *(0.8 * peak.width for peak in peaks))
    alone = all(abs(peak.position - best.position) < best.width for peak in peaks)
    if need_grid or not (alone and best.width < 1.6 * NARROW and best.position > 1):
        nodes = _nodes(curves, peaks, spacing)
        highest = max(nodes.values(), key=lambda y: curves(y).laplace)
        if curves(highest).laplace > best.height + 0.01:
            best = curves.peak(highest)

    sides = max(best.position - best.width / 4, 0.0), best.position + best.width / 4
    batch = [curves(y) for y in (*sides, *nodes.values())]
    terms = spline_loops(shipped_loops(2, "smooth"), batch, cumulants=False)[1]
    values, dropped = zip(
        *(summed_evidence(curve, own, 2) for curve, own in zip(batch, terms, strict=True)), strict=True
    )
    below, above = (0.0, 0.0) if any(dropped[:2]) else terms[:2, 1]
    shift = np.clip((above - below) / (sides[1] - sides[0]) * best.width, -1, 1) * best.width
    y = max(best.position + float(shift), 0.0) if best.position > MODE_TOL else 0.0
    ml = curves(y)
    height = ml.laplace + (below + above) / 2
    if not nodes:
        z = np.linspace(-5, 5, CURVE_POINTS)
        density = normalised(curves.scale**2 * np.expm1(2 * (y + best.width * z)), -(z**2) / 2 - best.width * z)
        total = height + curves.log_prior(ml) + math.log(math.sqrt(2 * math.pi * ml.sigma) * best.width)
        return SmoothSearch(ml.sigma, 2 * ml.sigma * best.width, *density, None, ml, (), height, total)
    grid = RootGrid(curves.scale, spacing, dict(zip(nodes, values[2:], strict=True)))
    logs = [
        grid.log_evidence[node] + curves.log_prior(curves(y)) + y + math.log(curves.scale * spacing / (1 + (not node)))
        for node, y in nodes.items()
    ]
    return SmoothSearch(ml.sigma, grid.sd(), *grid.curve(), grid, ml, (), height, float(np.logaddexp.reduce(logs)))


def _heavy(peaks: list[Peak]) -> list[Peak]:
    """The peaks that carry weight, highest first."""
    top = max(peak.height + peak.position for peak in peaks)
    return sorted((peak for peak in peaks if peak.height + peak.position > top - DEPTH), key=lambda peak: -peak.height)


def _nodes(curves: _Curves, peaks: list[Peak], spacing: float) -> dict[int, float]:
    """The nodes that have weight, each with its y."""
    nodes, top = dict[int, float](), -math.inf
    for peak in peaks:
        centre = round(math.acosh(math.exp(peak.position)) / spacing)
        for side in (range(centre, -1, -1), itertools.count(centre)):
            for node in side:
                nodes[node] = y = math.log(math.cosh(spacing * node))
                top = max(top, log_density := curves(y).laplace + y)
                if log_density < top - DEPTH and not node < centre <= SHORT_GRID:
                    break
    return dict(sorted(nodes.items()))
