"""The ML curve s*, on a mesh that it refines until every cell is short against the local τ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.curve.exponential import rate_of
from bftsym.runtime.curve.mesh import Mesh, mesh_from_counts, split
from bftsym.runtime.curve.moments import source_moments
from bftsym.runtime.curve.newton import action, minimise
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

SLACK = 1.4  # a cell is cut when it is this many steps long
MAX_PIECES = 8  # at a time: a silence needs short cells only at its ends
ROUGH, PRECISE = 3e-2, 3e-5
MAX_SPREAD = 1e9  # of σ²T; past it, round-off in s* exceeds the solver's precision


@dataclass(frozen=True, eq=False)
class MLCurve:
    """The most likely log rate at one sigma."""

    mesh: Mesh
    sigma: float
    step: float  # the cells' length, in units of the local τ
    nodes: Floats  # s* at the edges and midpoints, in order

    @cached_property
    def node_rates(self) -> Floats:
        return rate_of(self.nodes)

    @cached_property
    def weights(self) -> Floats:
        """The factor of U(x) in the action, r* times the exposure, at each cell's start, middle and end."""
        return _weights(self.mesh.exposure, self.node_rates)

    def log_weight(self) -> float:
        """−V[s*] − σ²T/8: the log evidence, but for the integral over the fluctuations."""
        drift = self.sigma**2 * self.mesh.data.duration / 8
        return -action(self.mesh, self.sigma, self.nodes, self.node_rates) - drift + self.mesh.data.constant

    def log_rate(self, t: Floats) -> Floats:
        """s* at any times, in any order, with its kink at every event. Past the window, its value at the border."""
        data = self.mesh.data
        offsets = np.clip(np.ravel(t) - data.t_start, 0, data.duration)
        order = np.argsort(offsets, kind="stable")
        values = np.empty(offsets.size)
        values[order] = self.at(offsets[order])
        return values.reshape(np.shape(t))

    def at(self, offsets: Floats) -> Floats:
        """s* at sorted times that count from the window's start."""
        mesh = self.mesh
        cells = self.cells_of(offsets)
        starts = np.maximum(mesh.edges[cells], np.r_[0.0, offsets[:-1]])
        sums = source_moments(mesh.data, starts, offsets, np.inf)
        return _evaluate(self.sigma, mesh.edges, mesh.sums, self.nodes, self.weights, cells, starts, offsets, sums)

    def cells_of(self, offsets: Floats) -> Integers:
        return np.minimum(np.searchsorted(self.mesh.edges, offsets, side="right") - 1, self.mesh.cells - 1)

    def halved(self) -> "MLCurve":
        """The same curve, solved again with every observed cell cut in two."""
        mesh, guess = split(self.mesh, self.nodes, np.where(_divisible(self.mesh), 2, 1))
        return MLCurve(mesh, self.sigma, self.step / 2, minimise(mesh, self.sigma, guess, PRECISE))


def ml_curve(data: Observations, sigma: float, step: float = 0.1) -> MLCurve:
    """Solve for s* from scratch, with cells about `step` correlation times long."""
    if sigma > np.sqrt(MAX_SPREAD / data.duration):
        raise ValueError(
            f"sigma = {sigma:g} would let the log rate wander by {sigma * np.sqrt(data.duration):.3g} over the "
            "window; sigma is per square root of the unit of time, so check that unit"
        )
    mesh = mesh_from_counts(data, sigma, step)
    return refined(mesh, sigma, step, _first_guess(mesh, sigma, step))


def refined(mesh: Mesh, sigma: float, step: float, guess: Floats) -> MLCurve:
    """Solve for s* from a guess on a mesh, and cut the cells that turn out too long."""
    while True:
        guess = minimise(mesh, sigma, guess, ROUGH)
        lengths = _lengths(sigma, mesh.widths, mesh.exposure, mesh.sums, guess, rate_of(guess)) / step
        long = (lengths > SLACK) & _divisible(mesh)
        if not long.any():
            return MLCurve(mesh, sigma, step, minimise(mesh, sigma, guess, PRECISE))
        pieces = np.where(long, np.minimum(np.ceil(lengths), MAX_PIECES), 1).astype(np.int64)
        mesh, guess = split(mesh, guess, pieces)


def _divisible(mesh: Mesh) -> np.ndarray:
    """A gap is exact as one cell, and floats set a shortest cell."""
    return (mesh.exposure > 0) & (mesh.widths > 1e-14 * mesh.edges[1:])


def _first_guess(mesh: Mesh, sigma: float, step: float) -> Floats:
    """Counts over widths, where a cell that is much shorter than τ counts as longer than it is."""
    counts = mesh.sums[0] + 0.5
    shortest = step**2 / np.maximum(4 * sigma**2 * counts, step**2 / mesh.data.observed_time)
    middle = np.log(counts / (mesh.data.mean_exposure * np.maximum(mesh.widths, shortest)))
    guess = np.empty(2 * mesh.cells + 1)
    guess[1::2], guess[2:-1:2] = middle, np.minimum(middle[1:], middle[:-1])
    guess[0], guess[-1] = middle[0], middle[-1]
    return guess


@kernel
def _weights(exposure: Floats, rate: Floats) -> Floats:
    weights = np.empty((exposure.size, 3))
    for cell in range(exposure.size):
        for node in range(3):
            weights[cell, node] = exposure[cell] * rate[2 * cell + node]
    return weights


@kernel
def _lengths(sigma: float, widths: Floats, exposure: Floats, sums: Floats, s: Floats, rate: Floats) -> Floats:
    """Each cell's width over the local τ, or more where it holds a burst, or where a rate that matters is steep."""
    lengths = np.empty(widths.size)
    for cell in range(widths.size):
        variance = sigma * sigma * widths[cell]
        peak = max(rate[2 * cell], max(rate[2 * cell + 1], rate[2 * cell + 2]))
        expected, seen = exposure[cell] * widths[cell] * peak, 6 * (sums[1, cell] - sums[2, cell])
        length = np.sqrt(variance * max(expected, seen / 2))
        # The energy of the kinks is length²/15 for Poisson events; more means structure that a quadratic misses.
        kinks = 15 * variance * (sums[3, cell] - sums[1, cell] ** 2 - seen * seen / 12)
        if kinks > SLACK**2 * length * length:
            length = np.cbrt(length * length * np.sqrt(kinks))
        change = (abs(s[2 * cell + 1] - s[2 * cell]) + abs(s[2 * cell + 2] - s[2 * cell + 1])) / 1.5
        lengths[cell] = max(length, np.sqrt(np.sqrt(length * change) * change))
    return lengths


@kernel
def _evaluate(
    sigma: float,
    edges: Floats,
    totals: Floats,
    nodes: Floats,
    weights: Floats,
    cells: Integers,
    starts: Floats,
    offsets: Floats,
    sums: Floats,
) -> Floats:
    """Integrate s″ = σ² (r* − events) between a cell's edges. `sums` covers the events from `starts` to `offsets`."""
    values = np.empty(offsets.size)
    passed = behind = 0.0  # the cell's events so far, and their summed distance back from the current time
    for i in range(offsets.size):
        cell, advance = cells[i], offsets[i] - starts[i]
        if i == 0 or cell != cells[i - 1]:
            passed = behind = 0.0
        behind += (passed + sums[0, i] - sums[1, i]) * advance
        passed += sums[0, i]
        width = edges[cell + 1] - edges[cell]
        u = (offsets[i] - edges[cell]) / width
        first, middle, last = weights[cell, 0], weights[cell, 1], weights[cell, 2]
        slope, curve = 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle
        seen = u * width * (totals[0, cell] - totals[1, cell]) - behind
        expected = width * width * u * (first * (1 - u) / 2 + slope * (1 - u**2) / 6 + curve * (1 - u**3) / 12)
        values[i] = (1 - u) * nodes[2 * cell] + u * nodes[2 * cell + 2] + sigma * sigma * (seen - expected)
    return values
