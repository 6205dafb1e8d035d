"""The ML curve s*, on a mesh that it refines until every cell is short against the local τ."""

import math
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.curve.curves import NEWTON_TOL, USUAL_SUBGRID_TOL, Curves, divisible
from bftsym.runtime.curve.mesh import Mesh, mesh_from_counts, split
from bftsym.runtime.curve.newton import minimise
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
    mesh, sigma, nodes = guess.mesh, guess.sigma, guess.nodes
    while True:
        kept = solved and mesh is guess.mesh
        curve = guess if kept else replace(guess, mesh=mesh, nodes=minimise(mesh, sigma, nodes, ROUGH_NEWTON_TOL))
        lengths = _lengths(curve) / guess.step
        if not mesh.even:  # the subgrid error falls about as the square of the width; aim well below its bound
            excess = np.sqrt(curve.subgrid_error / guess.subgrid_tol)
            lengths = np.maximum(lengths, np.where(excess > 1, MAX_CELL_STEPS * excess, 0))
        long = (lengths > MAX_CELL_STEPS) & divisible(mesh)
        if not long.any():
            done = kept or precision >= ROUGH_NEWTON_TOL
            return curve if done else replace(curve, nodes=minimise(mesh, sigma, curve.nodes, precision))
        long = (lengths > MAX_CELL_STEPS / EARLY_CUT_FACTOR) & divisible(mesh)
        pieces = np.where(long, np.minimum(np.ceil(lengths), MAX_CUTS_PER_ROUND), 1).astype(np.int64)
        mesh, nodes = split(mesh, curve.nodes, pieces)


def _first_guess(mesh: Mesh, sigma: float, step: float) -> Floats:
    """Counts over exposure, where a cell that is much shorter than τ counts as longer than it is."""
    data, seen = mesh.data, mesh.observed
    counts = mesh.sums[0] + 0.5
    shortest = step**2 / np.maximum(4 * sigma**2 * counts, step**2 / data.observed_time)
    exposure = np.maximum(mesh.mean_exposure * mesh.widths, data.mean_exposure * shortest)
    middle = np.log(counts / exposure)
    if not seen.all():
        middle = np.interp(mesh.edges[:-1], mesh.edges[:-1][seen], middle[seen])
    guess = np.empty(2 * mesh.cells + 1)
    guess[1::2], guess[2:-1:2] = middle, np.minimum(middle[1:], middle[:-1])
    guess[0], guess[-1] = middle[0], middle[-1]
    return guess


def _lengths(curve: MLCurve) -> Floats:
    """Each cell's width over the local τ, or more where it holds a burst, or where a rate that matters is steep."""
    mesh, s, rate = curve.mesh, curve.nodes, curve.node_rates
    variance, middle, kinks = curve.sigma**2 * mesh.widths, rate[1::2], mesh.kinks
    expected = mesh.mean_exposure * mesh.widths * np.maximum(np.maximum(rate[:-1:2], rate[2::2]), middle)
    squares = variance * np.maximum(expected, 3 * (mesh.sums[1] - mesh.sums[2]))
    if not mesh.even:
        kinks = kinks + middle * (middle * mesh.subgrid[4] - 2 * mesh.subgrid[3])
    # The energy of the kinks is length²/15 for Poisson events; more means structure that a quadratic misses.
    lengths, kinks = np.sqrt(squares), 15 * variance * kinks
    bursts = np.flatnonzero(kinks > MAX_CELL_STEPS**2 * squares)
    lengths[bursts] = np.cbrt(squares[bursts] * np.sqrt(kinks[bursts]))
    rises = abs(s[1:] - s[:-1])
    change = (rises[::2] + rises[1::2]) / RISE_PER_TAU
    return np.maximum(lengths, np.sqrt(np.sqrt(lengths * change) * change))
