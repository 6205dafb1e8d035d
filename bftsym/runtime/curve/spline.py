"""The ML curve under the smooth prior, s″ = σ × noise: a cubic spline on a mesh that follows τ."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.cubics import SPARE, CubicMesh, cut, lengths, mesh_from_counts, mesh_on, pieces
from bftsym.runtime.curve.riccati import GAINS, fluctuations, minimise
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

MAX_CELLS = 10_000_000  # about 3 GB
MAX_SPREAD = 1e12  # of σ² × (the mean time between events)³; past it, round-off in s* exceeds the solver's precision
SMALL_MESH = 100  # cells that cost less to solve than to make anew
BATCH = 1_000_000  # cells and times that are drawn at once
STEEPEST = 2.0  # the change of s over a cell, in steps, where the rate matters
# From ∫f, ∫fu and ∫fu² over a cell to the parabola with the same three, at the cell's start, middle and end.
PARABOLA = np.linalg.solve(1 / (1 + np.add.outer(range(3), range(3))), np.vander([0, 0.5, 1], increasing=True).T)


class NoSpline(ValueError):
    """The data do not bound the smooth prior's curve, or floats cannot hold it."""


@dataclass(frozen=True, eq=False)
class Spline:
    """The most likely log rate at one sigma, and the Gaussian about it."""

    mesh: CubicMesh
    sigma: float
    step: float  # no cell is longer than this, in units of the local τ
    cubics: Floats  # (cells, 4): the coefficients of uᵏ
    log_rates: Floats  # (cells, 3): s* at the nodes that are exposed
    counts: Floats  # and the number of events that each expects
    variance: Floats  # at the edges
    gains: Floats  # the factors of the Hessian, as in `riccati`
    laplace: float  # the log evidence to one loop, for a flat prior of density 1 on s and on its slope

    @cached_property
    def expected(self) -> Floats:
        """The number of events in each cell."""
        return self.counts[:, 0] + self.counts[:, 1] + self.counts[:, 2]

    @cached_property
    def distances(self) -> Floats:
        """Of the edges from the first, in units of the local τ."""
        return np.concatenate([[0.0], np.cumsum(lengths(self.sigma, self.mesh.widths, self.expected))])

    @cached_property
    def weights(self) -> Floats:
        """The factor of U(x) in the action, as the parabola that has its moments over each cell."""
        first = self.counts * self.mesh.nodes
        moments = np.array([self.expected, np.einsum("cn->c", first), np.einsum("cn,cn->c", first, self.mesh.nodes)])
        return np.einsum("kc,kn->cn", moments / self.mesh.widths, PARABOLA)

    def end_slopes(self) -> list[tuple[float, float]]:
        """The mean and the variance of s′ where the observations start, and where they stop."""
        row, data = self.gains[-1].tolist(), self.mesh.data
        first = row[8] + row[7] ** 2 * row[3] - self.sigma**2 * (data.intervals[0, 0] - data.t_start)
        last = row[6] - self.sigma**2 * (data.t_stop - data.intervals[-1, 1])
        return [(row[4] - row[7] * row[0], max(first, 0.0)), (row[5], max(last, 0.0))]

    @cached_property
    def highest(self) -> float:
        """The largest s* where something was observed."""
        return float(self.log_rates[self.counts > 0].max())

    def at(self, offsets: Floats) -> Floats:
        """s* at times that count from the window's start."""
        return _values(self.mesh, self.cubics, offsets)

    def table(self) -> tuple[Floats, Floats]:
        """Times from the window's start, and s* there, close enough for straight lines. It is capped in gaps."""
        times = cut(self.mesh.edges, np.full(self.mesh.cells, 4))
        return times, np.minimum(self.at(times), self.highest + 5)

    def speed(self) -> float:
        """1/τ, such that only a tenth of the cells are faster."""
        tenth = 9 * self.mesh.cells // 10
        return float(np.partition(np.diff(self.distances) / self.mesh.widths, tenth)[tenth])

    def nu(self) -> float:
        """The Gaussian variance of s, averaged over the events."""
        return float(dot(self.variance[1:] + self.variance[:-1], self.expected)) / 2 / self.mesh.data.count

    def scores(self, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Joint Gaussian draws of s − s* over its sd, as (times, size)."""
        scores, cells = np.empty((offsets.size, size)), self.mesh.cells
        for first in range(0, size, batch := max(BATCH // (cells + offsets.size), 1)):
            noise = rng.standard_normal((min(batch, size - first), cells + 1, 2))
            cubics = np.empty((len(noise), cells, 4))
            fluctuations(self.sigma, self.mesh.widths, self.gains, noise, cubics)
            scores[:, first : first + batch] = _values(self.mesh, cubics, offsets).T
        return scores / np.sqrt(self.mesh.interpolated(self.variance[:, None], offsets))

    def halved(self) -> "Spline":
        """The same curve, solved again with every cell cut in two."""
        return _solved(self.mesh.halved, self.sigma, self.step / 2, self)


def ml_spline(
    data: Observations, sigma: float, step: float, near: Spline | None = None, graded: bool = False
) -> Spline:
    """Solve for s* on cells at most `step` correlation times long, from the curve of a `near` sigma if there is one.

    A `graded` mesh also follows the variance, through gaps and silences, so that it can be interpolated.
    """
    if sigma > largest_sigma(data):
        raise NoSpline(
            f"sigma = {sigma:g} would let the log rate wander by {sigma * data.duration**1.5:.3g} over the window; "
            "the smooth prior's sigma is per unit of time to the power 3/2, so check that unit"
        )
    mesh = near.mesh if near and _suits(near, sigma, step) else mesh_from_counts(data, sigma, step)
    while True:
        near = _solved(mesh, sigma, step, near)
        found = np.empty(mesh.cells)
        _lengths(
            sigma, mesh.widths, mesh.sources, near.expected, mesh.exposed, near.cubics, near.variance, graded, found
        )
        if found.max() <= step or (counts := pieces(mesh.edges, found, step)).max() == 1:
            return near
        if counts.sum() > MAX_CELLS:
            raise NoSpline(f"the smooth prior would need more than {MAX_CELLS:,} cells at sigma = {sigma:g}")
        mesh = mesh_on(data, cut(mesh.edges, counts), max(mesh.fineness, math.sqrt(sigma) / step / SPARE))


def largest_sigma(data: Observations) -> float:
    return math.sqrt(MAX_SPREAD * (max(data.count, 1) / data.observed_time) ** 3)


def _suits(near: Spline, sigma: float, step: float) -> bool:
    """Whether its mesh is small, or near the size that this sigma needs. Cutting every cell would overshoot that."""
    return (
        near.mesh.cells < SMALL_MESH or 0.6 * near.mesh.fineness < math.sqrt(sigma) / step < SPARE * near.mesh.fineness
    )


def _solved(mesh: CubicMesh, sigma: float, step: float, near: Spline | None) -> Spline:
    for start in (near, None) if near else (None,):
        s = start.log_rates.copy() if start and start.mesh is mesh else _guess(mesh, start)
        counts, variance = mesh.exposure * np.exp(s), np.empty(mesh.cells + 1)
        gains, cubics = np.empty((mesh.cells + 1, GAINS)), np.empty((mesh.cells, 4))
        total = minimise(
            sigma, mesh.widths, mesh.sources, mesh.nodes, mesh.exposure, s, counts, gains, cubics, variance
        )
        if math.isfinite(total):
            laplace = total + math.log(2 * math.pi) + mesh.data.constant
            return Spline(mesh, sigma, step, cubics, s, counts, variance, gains, laplace)
    raise NoSpline(
        "the smooth prior's curve does not settle: its slope is free, and these events are too bunched to fix it; "
        'use prior "brownian"'
    )


def _guess(mesh: CubicMesh, start: Spline | None) -> Floats:
    """s at the nodes: another mesh's curve, or else counts over exposures."""
    if start is None:
        with np.errstate(divide="ignore"):
            guess = np.log((mesh.sources[:, :1] + mesh.data.count / (20 * mesh.cells)) / mesh.exposed[:, None])
    else:  # it may overshoot between its own nodes, and Newton's method descends by only 1 a step
        times = mesh.edges[:-1, None] + mesh.widths[:, None] * mesh.nodes
        guess = np.minimum(start.at(times), start.highest + 1)
    return np.where(mesh.exposure > 0, guess, 0.0)


@kernel
def _lengths(
    sigma: float, widths: Floats, seen: Floats, expected: Floats, exposed: Floats, cubics: Floats, variance: Floats,
    graded: bool, found: Floats,
) -> None:  # fmt: skip
    """Each cell's width over the local τ, or more where a rate that matters is steep, or where the variance changes."""
    for cell in range(widths.size):
        h, c1, c2, c3 = widths[cell], cubics[cell, 1], cubics[cell, 2], cubics[cell, 3]
        count = expected[cell] if expected[cell] > seen[cell, 0] else seen[cell, 0]
        length, rise = math.sqrt(sigma * h * math.sqrt(count * h)), c1 + c2 + c3
        steep = (abs(rise) + abs(c2 + 1.5 * c3)) / STEEPEST
        if steep > length and exposed[cell] > 0:
            # The Gauss rule errs by the sixth power of the change. The ends count, since the nodes can miss a rise.
            count += exposed[cell] * math.exp(cubics[cell, 0] + (rise if rise > 0 else 0.0))
            steep *= count ** (1 / 6) if count < 1 else 1.0
            length = steep if steep > length else length
        if graded:
            left, right = variance[cell], variance[cell + 1]
            # On a flat curve, σ²h³ over the variance is about 3 (h/τ)³.
            noise = h * (sigma * sigma / (3 * (left if left < right else right))) ** (1 / 3)
            change = abs(math.log(left / right))
            length = noise if noise > length else length
            length = change if change > length else length
        found[cell] = length


def _values(mesh: CubicMesh, cubics: Floats, offsets: Floats) -> Floats:
    cells = np.searchsorted(mesh.edges[1:-1], offsets, side="right")
    u, own = (offsets - mesh.edges[cells]) / mesh.widths[cells], np.take(cubics, cells, axis=-2)
    return own[..., 0] + u * (own[..., 1] + u * (own[..., 2] + u * own[..., 3]))
