"""The ML curve s*, on a mesh that it refines until every cell is short against the local τ."""

import math

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.curve.curves import NEWTON_TOL, SHORTEST_CELL, USUAL_SUBGRID_TOL, Curves
from bftsym.runtime.curve.mesh import Mesh, mesh_from_counts, split
from bftsym.runtime.curve.newton import minimise
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations

MAX_CELL_STEPS = 1.4  # a cell is cut when it is this many steps long
EARLY_CUT_FACTOR = 1.15  # cells that much shorter are cut in the same round, which spares one when sigma rises a little
MAX_CUTS_PER_ROUND = 8  # at a time: a silence needs short cells only at its ends
ROUGH_NEWTON_TOL = 3e-2  # the last Newton step while the mesh is judged
MAX_PRIOR_VARIANCE = 1e9  # of σ²T; past it, round-off in s* exceeds the solver's precision
RISE_PER_TAU = 1.5  # the change of s in a cell that is as hard on Simpson's rule as one correlation time
SAMPLED_CELLS = 5000  # enough for a quantile of the curve's speed


class MLCurve(Curves[float]):
    """The most likely log rate at one sigma."""

    def log_rate(self, t: Floats) -> Floats:
        """s* at any times, in any order, with its kink at every event. Past the window, its value at the border."""
        data = self.mesh.data
        offsets = np.clip(np.ravel(t) - data.t_start, 0, data.duration)
        order = np.argsort(offsets, kind="stable")
        values = np.empty(offsets.size)
        values[order] = self.at(offsets[order])
        return values.reshape(np.shape(t))

    def table(self) -> tuple[Floats, Floats]:
        """Times from the window's start, and s* there, close enough for straight lines. It leaves out the kinks."""
        return self.mesh.node_times, self.nodes

    def speed(self) -> float:
        """1/τ, such that only a tenth of the cells are faster."""
        speeds = self._speeds(slice(None, None, 1 + self.mesh.cells // SAMPLED_CELLS))
        return float(np.partition(speeds, 9 * speeds.size // 10)[9 * speeds.size // 10])

    def nu(self) -> float:
        """The Gaussian variance of s, averaged over the events."""
        mesh = self.mesh
        time = mesh.data.observed_time / float(dot(mesh.widths, mesh.observed))  # a bin is observed beyond its centre
        return time * float(dot(mesh.widths, self._speeds(slice(None)))) / 2 / mesh.data.count

    def _speeds(self, cells: slice) -> Floats:
        exposure = self.mesh.data.mean_exposure * (self.mesh.subgrid[1, cells] > 0)
        return self.sigma * np.sqrt(exposure * self.node_rates[1::2][cells])


def ml_curve(
    data: Observations,
    sigma: float,
    step: float = 0.1,
    subgrid_tol: float = USUAL_SUBGRID_TOL,
    precision: float = NEWTON_TOL,
) -> MLCurve:
    """Solve for s* from scratch, with cells about `step` correlation times long."""
    if sigma > math.sqrt(MAX_PRIOR_VARIANCE / data.duration):
        raise ValueError(
            f"sigma = {sigma:g} would let the log rate wander by {sigma * np.sqrt(data.duration):.3g} over the "
            "window; sigma is per square root of the unit of time, so check that unit"
        )
    mesh = mesh_from_counts(data, sigma, step)
    return refined(MLCurve(mesh, sigma, step, _first_guess(mesh, sigma, step), subgrid_tol), precision)


def refined(guess: MLCurve, precision: float = NEWTON_TOL, solved: bool = False) -> MLCurve:
    """Solve for s* from a guess, unless that is `solved`, and cut the cells that turn out too long or too unevenly
    exposed."""
    mesh, sigma, step, nodes = guess.mesh, guess.sigma, guess.step, guess.nodes
    while True:
        kept = solved and mesh is guess.mesh
        curve = guess if kept else guess.with_nodes(mesh, minimise(mesh, sigma, nodes, ROUGH_NEWTON_TOL))
        pieces = np.empty(mesh.cells, np.int64)
        bounds = step, guess.subgrid_tol, SHORTEST_CELL
        if not _pieces(sigma, mesh.edges, mesh.subgrid, mesh.sums, curve.nodes, curve.node_rates, *bounds, pieces):
            done = kept or precision >= ROUGH_NEWTON_TOL
            return curve if done else curve.with_nodes(mesh, minimise(mesh, sigma, curve.nodes, precision))
        mesh, nodes = split(mesh, curve.nodes, pieces)


def _first_guess(mesh: Mesh, sigma: float, step: float) -> Floats:
    """Counts over exposure, where a cell that is much shorter than τ counts as longer than it is."""
    data, guess = mesh.data, np.empty(2 * mesh.cells + 1)
    _mean_rates(mesh.widths, mesh.subgrid, mesh.sums[0], sigma / step, data.observed_time, data.mean_exposure, guess)
    np.log(guess, out=guess)
    if not (seen := mesh.observed).all():
        middle = np.interp(mesh.edges[:-1], mesh.edges[:-1][seen], guess[1::2][seen])
        guess[1::2], guess[2:-1:2] = middle, np.minimum(middle[1:], middle[:-1])
        guess[0], guess[-1] = middle[0], middle[-1]
    return guess


@kernel
def _mean_rates(
    widths: Floats, subgrid: Floats, counts: Floats, speed: float, longest: float, usual: float, rates: Floats
) -> None:
    """At each midpoint that of its cell, and at each edge the lower of those beside it."""
    before = np.inf
    for cell in range(widths.size):
        count, exposure = counts[cell] + 0.5, (subgrid[0, cell] + 4 * subgrid[1, cell] + subgrid[2, cell]) / 6
        rate = count / max(exposure * widths[cell], usual / max(4 * speed * speed * count, 1 / longest))
        rates[2 * cell], rates[2 * cell + 1], before = min(before, rate), rate, rate
    rates[-1] = before


@kernel
def _pieces(
    sigma: float, edges: Floats, subgrid: Floats, sums: Floats, s: Floats, rates: Floats, step: float,
    subgrid_tol: float, shortest: float, pieces: Integers,
) -> bool:  # fmt: skip
    """Into how many to cut each cell, and whether any must be.

    A cell's length is its width over the local τ, or more where it holds a burst, where a rate that matters is steep,
    or where its exposure is too uneven.
    """
    longest = 0.0
    for cell in range(pieces.size):
        start, centre, end = np.uint64(2 * cell), np.uint64(2 * cell + 1), np.uint64(2 * cell + 2)
        width, rate, bulge = edges[cell + 1] - edges[cell], rates[centre], sums[1, cell] - sums[2, cell]
        variance, exposure = sigma * sigma * width, (subgrid[0, cell] + 4 * subgrid[1, cell] + subgrid[2, cell]) / 6
        square = variance * max(exposure * width * max(rates[start], rate, rates[end]), 3 * bulge)
        # The energy of the kinks, k of `subgrid` over all pairs of the net source, is length²/15 for Poisson events;
        # more means structure that a quadratic misses.
        kinks = sums[3, cell] - sums[1, cell] ** 2 - 3 * bulge * bulge
        kinks = 15 * variance * (kinks + rate * (rate * subgrid[4, cell] - 2 * subgrid[3, cell]))
        length = (square * math.sqrt(kinks)) ** (1 / 3) if kinks > MAX_CELL_STEPS**2 * square else math.sqrt(square)
        change = (abs(s[centre] - s[start]) + abs(s[end] - s[centre])) * (1 / RISE_PER_TAU)
        length = (math.sqrt(math.sqrt(length * change) * change) if change > length else length) * (1 / step)
        # The subgrid error falls about as the square of the width; aim well below its bound.
        excess = 2 * variance * rate * subgrid[5, cell]
        if excess > subgrid_tol:
            length = max(length, MAX_CELL_STEPS * math.sqrt(excess / subgrid_tol))
        length = length if subgrid[1, cell] > 0 and width > shortest * edges[cell + 1] else 0.0
        pieces[cell] = min(np.ceil(length), MAX_CUTS_PER_ROUND) if length > MAX_CELL_STEPS / EARLY_CUT_FACTOR else 1
        longest = length if length > longest else longest
    return longest > MAX_CELL_STEPS
