"""A broad posterior of sigma, from the evidence at all of its sigmas at once, on one mesh.

In u, as in `Axis`, the log density is ln evidence + ln cosh u. A node's depth is how far that lies below its peak.
Each scan places an even grid by the values of the last, until one reaches SCAN_DEPTH and resolves the peak.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.grid import SPACING_PER_WIDTH, STENCIL_SIZE, Grid
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.interpolation import lagrange
from bftsym.runtime.solvers.solver import Curve, Guess, Solver

SCAN_NODES = 16  # sigmas that one pass over the generated tables serves
SCAN_DEPTH = 15.0  # nats below the peak, where a sigma weighs less than any average uses
MIN_SCAN_DEPTH, MAX_EXTRAPOLATED_NODES = 7.5, 3  # from these nats below it, so many more nodes may be extrapolated
MAX_SCAN_SPACING = 0.3  # spacing in u, which leaves the mode within a tenth of its tolerance
MESHED_DEPTH = 5.0  # a mesh is made for the largest sigma within so many nats of the peak
MIN_SCANNED_WIDTH = 0.035  # in u: for a narrower peak a climb takes fewer evidences, and often no average follows
MAX_SCANS, MAX_SCAN_NODES = 4, 64
PEAK_HALF_STENCIL = 4  # nodes on either side of the peak that its polynomial passes through
# Nats in the last loop: as much may make a false peak, and as little does not.
DIVERGENT_LOOP, CONVERGENT_LOOP = 10.0, 1.0
MIN_DEPTH_SLOPE = 0.2  # of the root of the depth from node to node, where it is continued past the ends
PEAK_OFFSETS = np.linspace(-1, 1, 101)  # about the best node; a parabola through three places the peak to 1e-4 spacings
SMALL_NU = 0.05  # below it, a loop of the evidence is under a tenth of the one before


class Scan(NamedTuple):
    grid: Grid
    curve: Curve  # at the mode
    log_evidence: float  # there


def scan(solver: Solver, rough: Guess) -> Scan | None:
    """None where the posterior is narrow or has peaks far apart, or where the series does not fix its mode."""
    axis, order, curves, widest = solver.axis, solver.orders[0], None, MAX_SCAN_SPACING
    u, peaks, values = axis.u(rough.sigmas), axis.u(np.array(rough.peaks())), rough.log_likelihood
    for _ in range(MAX_SCANS):
        low, heavy, high = _extent(u, _log_density(u, values))
        width = (high - low) / math.sqrt(2 * SCAN_DEPTH) / (2 if low else 1)  # a normal's depth is distance²/2 width²
        nodes, spacing = _nodes(low, high, width, widest)
        if width < MIN_SCANNED_WIDTH or nodes.size > MAX_SCAN_NODES:
            return None
        if (curves := solver.family(axis.sigma(spacing * nodes), axis.sigma(heavy), curves)) is None:
            return None
        terms = solver.evidences(curves, solver.first_loops(reaches_zero=low == 0))
        if not (values := _convergent_sum(terms, order)).size:
            return None
        u = spacing * nodes[: values.size]
        density = _log_density(u, values)
        top, best = density.max(), int(density.argmax())
        fine_enough = solver.serves(curves, axis.sigma(u[density > top - MESHED_DEPTH][-1]))
        if fine_enough and _extrapolated(nodes, values, spacing):
            bend = 2 * top - density[abs(best - 1)] - density[best + 1]  # (spacing / width)²
            if bend < 1:
                holds_all_peaks = all(u[0] <= peak <= u[-1] for peak in peaks[1:])
                return (
                    _with_enough_loops(solver, Grid(axis, spacing, {}, curves), nodes, terms, peaks[0])
                    if holds_all_peaks
                    else None
                )
            widest = SPACING_PER_WIDTH * spacing / math.sqrt(bend)  # a narrow peak on a wide plateau
        elif best == values.size - 1 < nodes.size - 1:
            return None
    return None


def _log_density(u: Floats, log_evidence: Floats) -> Floats:
    return np.asarray(log_evidence + np.log(np.cosh(u)))


def _nodes(low: float, high: float, width: float, widest: float) -> tuple[np.ndarray, float]:
    """Whole k and a spacing such that u = spacing × k covers this range, with SCAN_NODES of them if that will do."""
    spacing = min(widest, max((high - low) / (SCAN_NODES - 2), SPACING_PER_WIDTH * width / 2))
    if spacing == widest and high - low > (SCAN_NODES - 1) * widest:
        return np.arange(math.floor(low / spacing), math.ceil(high / spacing)), spacing
    first = max(round((low + high) / (2 * spacing) - (SCAN_NODES - 1) / 2), 0)
    return np.arange(first, first + SCAN_NODES), spacing


def _convergent_sum(terms: Floats, order: int) -> Floats:
    """The series at each sigma, or where it diverges at some, at those well before; nothing if they are too few."""
    last, values = abs(terms[:, order - 1]), terms[:, :order].sum(axis=1)
    if last.max() < DIVERGENT_LOOP:
        return values
    convergent = int(np.argmin(last < CONVERGENT_LOOP))
    return values[: convergent if convergent >= STENCIL_SIZE else 0]


def _extent(u: Floats, density: Floats) -> tuple[float, float, float]:
    """Where the log density falls by `SCAN_DEPTH` on either side, and by `MESHED_DEPTH` above."""
    if u.size < 2:
        return 0.0, 2.0, 3.0
    depth = np.sqrt(density.max() - density)  # its root, which is straight in u for a normal
    low, heavy, high = (_beyond(depth, u, *own) for own in ((-1, SCAN_DEPTH), (1, MESHED_DEPTH), (1, SCAN_DEPTH)))
    return max(low, 0.0), heavy, high


@kernel
def _beyond(depths: Floats, u: Floats, way: int, drop: float) -> float:
    """The last place on one side at which the depth is the root of this drop; past the end, on a straight line."""
    outer = depths.size - 1 if way > 0 else 0
    while 0 <= outer - 2 * way < depths.size and not min(depths[outer], depths[outer - way]) < math.sqrt(drop):
        outer -= way
    inner = outer - way
    share = (math.sqrt(drop) - depths[inner]) / max(depths[outer] - depths[inner], MIN_DEPTH_SLOPE)
    return float(u[inner] + min(share, SCAN_NODES) * (u[outer] - u[inner]))


def _extrapolated(nodes: np.ndarray, values: Floats, spacing: float) -> dict[int, float] | None:
    """The values by node, carried on by cubics where the nodes stop a little short of `SCAN_DEPTH`; or else None."""
    whole, found = values.size == nodes.size, dict(zip(nodes.tolist(), values.tolist(), strict=False))
    top = float(_log_density(spacing * nodes[: values.size], values).max())
    for end, way in ((max(found), 1), (min(found), -1)):
        for node in range(end, end + way * (MAX_EXTRAPOLATED_NODES + 1), way):
            depth = top - found[node] - math.log(math.cosh(spacing * node))
            if node == 0 or depth > SCAN_DEPTH - 2:
                break
            a, b, c, d = (found[node - way * back] for back in range(4))
            if depth < MIN_SCAN_DEPTH or node == end + way * MAX_EXTRAPOLATED_NODES or (way > 0 and not whole):
                return None
            found[node + way] = 4 * (a + c) - 6 * b - d  # a cubic's fourth difference is 0
    return dict(sorted(found.items()))


def _with_enough_loops(solver: Solver, grid: Grid, nodes: np.ndarray, terms: Floats, guessed: float) -> Scan | None:
    """Take as many loops as leave the mode in place. Those left out grow as σ³, and move it by slope over curvature."""
    curves = grid.curves
    for order in solver.orders:
        if terms.shape[1] < order:
            terms = solver.evidences(curves, order + (not solver.is_last(order)))
        values = _convergent_sum(terms, order)
        by_node = _extrapolated(nodes, values, grid.spacing) if values.size else None
        if not by_node or (values.size < nodes.size and guessed > grid.spacing * nodes[values.size - 1]):
            return None
        position, height, width = _peak(nodes[: values.size], values, grid.spacing)
        beside = math.acosh(math.cosh(position) * math.exp(width))  # one width above the mode
        allowed = solver.mode_tol / (3 * width**2)  # a term L ∝ σ³ has the slope 3L, and so moves the mode by 3L width²
        member = min(math.ceil(beside / grid.spacing) - nodes[0], nodes.size - 1)
        small = solver.nu(curves, member) < SMALL_NU and abs(terms[member, -1]) < 10 * allowed
        if terms.shape[1] == order and not (small or solver.is_last(order)):
            terms = solver.evidences(curves, order + 1)
        if terms.shape[1] == order or np.interp(beside, grid.spacing * nodes, abs(terms[:, order])) <= allowed:
            mode = solver.member(curves, float(grid.axis.sigma(position)))
            return Scan(replace(grid, log_evidence=by_node, curves=solver.lean(curves)), mode, height)
    return None


def _peak(nodes: np.ndarray, values: Floats, spacing: float) -> tuple[float, float, float]:
    """The maximum in u, its height, and its width in ln cosh u, from a polynomial in u² through the nearest values."""
    best = int(values.argmax())
    near = slice(max(best - PEAK_HALF_STENCIL, 0), best + PEAK_HALF_STENCIL + 1)
    power = 2 if nodes[best] <= PEAK_HALF_STENCIL else 1  # near 0 it must be even
    fine = np.maximum(nodes[best] + PEAK_OFFSETS, 0)
    heights = lagrange(nodes[near].astype(np.float64) ** power, fine**power) @ (values[near] - values[best])
    i = min(int(heights.argmax()), fine.size - 2)
    if fine[i] == 0:
        return 0.0, float(values[best]), min(1.0, math.log(math.cosh(spacing)) / max(values[0] - values[1], 1e-9))
    bend = max(2 * heights[i] - heights[i - 1] - heights[i + 1], 1e-300)
    step = (fine[-1] - fine[-2]) * spacing
    position = fine[i] * spacing + step * (heights[i + 1] - heights[i - 1]) / (2 * bend)
    return float(position), float(values[best] + heights[i]), min(1.0, math.tanh(position) * step / math.sqrt(bend))
