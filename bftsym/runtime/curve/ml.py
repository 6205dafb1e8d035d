"""The ML curve s*, on a mesh that it refines until every cell is short against the local τ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.curve.exponential import rate_of
from bftsym.runtime.curve.grain import even_grain
from bftsym.runtime.curve.mesh import Mesh, mesh_from_counts, split
from bftsym.runtime.curve.moments import source_moments, step_moments
from bftsym.runtime.curve.newton import action, minimise, weights_of
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

SLACK = 1.4  # a cell is cut when it is this many steps long
MAX_PIECES = 8  # at a time: a silence needs short cells only at its ends
ROUGH, PRECISE = 3e-2, 3e-5  # the last Newton step while the mesh is judged, and at the end
MAX_SPREAD = 1e9  # of σ²T; past it, round-off in s* exceeds the solver's precision
USUAL_GRAIN = 1.6e-3  # after one halving, the grain's error is 0.4 of the usual tolerance
STEEP = 1.5  # the change of s in a cell that is as hard on Simpson's rule as one correlation time
SHORTEST_CELL = 1e-14  # of its distance from the window's start: some 50 steps of a float
SAMPLED_CELLS = 5000  # enough for a quantile of the curve's speed
EVEN = np.array([[1], [1 / 2], [1 / 3], [1 / 3]])  # the four sums of a unit weight that is spread evenly
SIMPSON = [1 / 6, 4 / 6, 1 / 6]


@dataclass(frozen=True, eq=False)
class MLCurve:
    """The most likely log rate at one sigma."""

    mesh: Mesh
    sigma: float
    step: float  # the cells' length, in units of the local τ
    nodes: Floats  # s* at the edges and midpoints, in order
    grain: float = USUAL_GRAIN  # the most that `grain_error` may be

    @cached_property
    def node_rates(self) -> Floats:
        return rate_of(self.nodes)

    @cached_property
    def weights(self) -> Floats:
        """The factor of U(x) in the action, r* times the exposure, at each cell's start, middle and end."""
        return weights_of(self.sigma, self.mesh.widths, self.mesh.grain, self.node_rates)

    @cached_property
    def grain_error(self) -> Floats:
        """For each cell, the relative error of the variance from the exposure's grain, to first order."""
        return 2 * self.sigma**2 * self.mesh.widths * self.node_rates[1::2] * self.mesh.grain[:, 5]

    def log_weight(self) -> float:
        """−V[s*] − σ²T/8: the log evidence, but for the integral over the fluctuations."""
        data = self.mesh.data
        drift = (self.nodes[-1] - self.nodes[0]) / 2 + self.sigma**2 * data.duration / 8
        return data.constant - action(self.mesh, self.sigma, self.nodes, self.node_rates) - data.drift * float(drift)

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
        mesh, cells = self.mesh, self.cells_of(offsets)
        starts = np.maximum(mesh.edges[cells], np.concatenate([[0.0], offsets[:-1]]))
        totals, sums, weights = mesh.sums, source_moments(mesh.data, starts, offsets, np.inf), self.weights
        if not mesh.even:  # the exposure, less its mean, acts as a further source
            rate, whole = self.node_rates[1::2], step_moments(mesh.data.exposure, mesh.edges[:-1], mesh.edges[1:])
            mean = whole[0] / mesh.widths
            part = step_moments(mesh.data.exposure, starts, offsets) - EVEN * (mean[cells] * (offsets - starts))
            totals, sums = totals - rate * (whole - EVEN * whole[0]), sums - rate[cells] * part
            weights = weights_of(0.0, mesh.widths, even_grain(mean), self.node_rates)
        return _evaluate(self.sigma, mesh.edges, totals, self.nodes, weights, cells, starts, offsets, sums)

    def table(self) -> tuple[Floats, Floats]:
        """Times from the window's start, and s* there, close enough for straight lines. It leaves out the kinks."""
        times = np.empty(self.nodes.size)
        times[::2], times[1::2] = self.mesh.edges, self.mesh.edges[:-1] + self.mesh.widths / 2
        return times, self.nodes

    def speed(self) -> float:
        """1/τ, such that only a tenth of the cells are faster."""
        speeds = self._speeds(slice(None, None, 1 + self.mesh.cells // SAMPLED_CELLS))
        return float(np.partition(speeds, 9 * speeds.size // 10)[9 * speeds.size // 10])

    def nu(self) -> float:
        """The Gaussian variance of s, averaged over the events."""
        return float(dot(self.mesh.widths, self._speeds(slice(None)))) / 2 / self.mesh.data.count

    def _speeds(self, cells: slice) -> Floats:
        exposure = self.mesh.data.mean_exposure * (self.mesh.grain[cells, 1] > 0)
        return self.sigma * np.sqrt(exposure * self.node_rates[1::2][cells])

    def cells_of(self, offsets: Floats) -> Integers:
        return np.minimum(np.searchsorted(self.mesh.edges, offsets, side="right") - 1, self.mesh.cells - 1)

    def halved(self) -> "MLCurve":
        """The same curve, solved again with every observed cell cut in two, and a quarter of the grain."""
        mesh, guess = split(self.mesh, self.nodes, np.where(_divisible(self.mesh), 2, 1))
        curve = MLCurve(mesh, self.sigma, self.step / 2, guess, self.grain / 4)
        while not curve.mesh.even and (coarse := (curve.grain_error > curve.grain) & _divisible(curve.mesh)).any():
            mesh, guess = split(curve.mesh, curve.nodes, np.where(coarse, 2, 1))
            curve = replace(curve, mesh=mesh, nodes=guess)
        return replace(curve, nodes=minimise(mesh, self.sigma, guess, PRECISE))


def ml_curve(data: Observations, sigma: float, step: float = 0.1, grain: float = USUAL_GRAIN) -> MLCurve:
    """Solve for s* from scratch, with cells about `step` correlation times long."""
    if sigma > math.sqrt(MAX_SPREAD / data.duration):
        raise ValueError(
            f"sigma = {sigma:g} would let the log rate wander by {sigma * np.sqrt(data.duration):.3g} over the "
            "window; sigma is per square root of the unit of time, so check that unit"
        )
    mesh = mesh_from_counts(data, sigma, step)
    return refined(MLCurve(mesh, sigma, step, _first_guess(mesh, sigma, step), grain))


def refined(guess: MLCurve) -> MLCurve:
    """Solve for s* from a guess, and cut the cells that turn out too long or too grainy."""
    mesh, sigma, nodes = guess.mesh, guess.sigma, guess.nodes
    while True:
        curve = replace(guess, mesh=mesh, nodes=minimise(mesh, sigma, nodes, ROUGH))
        lengths = _lengths(sigma, mesh.widths, mesh.grain, mesh.sums, curve.nodes, curve.node_rates) / guess.step
        if not mesh.even:  # the grain's error falls about as the square of the width; aim well below its bound
            excess = np.sqrt(curve.grain_error / guess.grain)
            lengths = np.maximum(lengths, np.where(excess > 1, SLACK * excess, 0))
        long = (lengths > SLACK) & _divisible(mesh)
        if not long.any():
            return replace(curve, nodes=minimise(mesh, sigma, curve.nodes, PRECISE))
        pieces = np.where(long, np.minimum(np.ceil(lengths), MAX_PIECES), 1).astype(np.int64)
        mesh, nodes = split(mesh, curve.nodes, pieces)


def _divisible(mesh: Mesh) -> np.ndarray:
    """A gap is exact as one cell, and floats set a shortest cell."""
    return mesh.observed & (mesh.widths > SHORTEST_CELL * mesh.edges[1:])


def _first_guess(mesh: Mesh, sigma: float, step: float) -> Floats:
    """Counts over exposure, where a cell that is much shorter than τ counts as longer than it is."""
    data, seen = mesh.data, mesh.observed
    counts = mesh.sums[0] + 0.5
    shortest = step**2 / np.maximum(4 * sigma**2 * counts, step**2 / data.observed_time)
    exposure = np.maximum(dot(mesh.grain[:, :3], SIMPSON) * mesh.widths, data.mean_exposure * shortest)
    middle = np.log(counts / exposure)
    if not seen.all():
        middle = np.interp(mesh.edges[:-1], mesh.edges[:-1][seen], middle[seen])
    guess = np.empty(2 * mesh.cells + 1)
    guess[1::2], guess[2:-1:2] = middle, np.minimum(middle[1:], middle[:-1])
    guess[0], guess[-1] = middle[0], middle[-1]
    return guess


@kernel
def _lengths(sigma: float, widths: Floats, grain: Floats, sums: Floats, s: Floats, rate: Floats) -> Floats:
    """Each cell's width over the local τ, or more where it holds a burst, or where a rate that matters is steep."""
    lengths = np.empty(widths.size)
    for cell in range(widths.size):
        variance, middle = sigma * sigma * widths[cell], rate[2 * cell + 1]
        peak = max(rate[2 * cell], max(middle, rate[2 * cell + 2]))
        exposure = (grain[cell, 0] + 4 * grain[cell, 1] + grain[cell, 2]) / 6
        expected, seen = exposure * widths[cell] * peak, 6 * (sums[1, cell] - sums[2, cell])
        length = np.sqrt(variance * max(expected, seen / 2))
        # The energy of the kinks is length²/15 for Poisson events; more means structure that a quadratic misses.
        pairs = sums[3, cell] - sums[1, cell] ** 2 - seen * seen / 12
        kinks = 15 * variance * (pairs + middle * (middle * grain[cell, 4] - 2 * grain[cell, 3]))
        if kinks > SLACK**2 * length * length:
            length = np.cbrt(length * length * np.sqrt(kinks))
        change = (abs(s[2 * cell + 1] - s[2 * cell]) + abs(s[2 * cell + 2] - s[2 * cell + 1])) / STEEP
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
