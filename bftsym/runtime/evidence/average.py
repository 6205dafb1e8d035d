"""The posterior averaged over sigma: by a Gauss rule of a few sigmas where that will do, or else over the grid."""

from dataclasses import replace

import numpy as np

from bftsym.runtime.evidence.gauss import by_gauss
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.mixture import (
    HEAVY_TAIL_WARNING,
    QUADRATURE_TOL_SHARE,
    RATE_TAIL_TOL,
    TAIL_TOL_SHARE,
    finer,
    grid_errors,
    left_out,
    mixed,
    node_tolerance,
    tail_shares,
    unrippled,
    used,
)
from bftsym.runtime.posterior.interpolation import thin
from bftsym.runtime.posterior.marginals import Marginals, Request, measured_error, spread
from bftsym.runtime.solvers.solver import Curve, Solver

MAX_GRID_REFINEMENTS, MAX_TAIL_NODES = 4, 8
OUTPUTS_PER_BREAKPOINT = 5  # output times to a breakpoint of a last silence, past which they are interpolated
INTERPOLATION_TOL_SHARE = 0.1  # of tol, for that interpolation, which was seen to take 0.08


def posterior_over(solver: Solver, request: Request, curve: Curve, grid: Grid | None, method: str) -> Marginals:
    """The marginals at the sigma of `curve`, or averaged over the grid; `ml` and the evidence are at the former.

    The weights come from "auto" or "exact", since a series can diverge in the tail and take all the weight there.
    """
    smooth = solver.breakpoints(curve.sigma, request.tol) if method in ("auto", "exact") else np.empty(0)
    if (
        smooth.size
        and request.offsets.size - (first := request.offsets.searchsorted(smooth[0]))
        > OUTPUTS_PER_BREAKPOINT * smooth.size
    ):
        few = thin(request.offsets[first:], smooth).after(request.offsets[:first])
        inner = replace(request, offsets=few.times, tol=request.tol * (1 - INTERPOLATION_TOL_SHARE))
        result = spread(_at_times(solver, inner, curve, grid, method), few)
        result.error[first:] += INTERPOLATION_TOL_SHARE * request.tol
        return result
    return _at_times(solver, request, curve, grid, method)


def _at_times(solver: Solver, request: Request, curve: Curve, grid: Grid | None, method: str) -> Marginals:
    if grid is None:
        return replace(solver.at_sigma(request, curve, method), sigmas=(curve.sigma,))
    if method == "auto" and (found := by_gauss(solver, request, grid, curve)):
        return found
    grid, result = _converged(solver, request, grid, "exact" if method == "exact" else "auto", curve)
    if method in ("auto", "exact"):
        return result
    weights = grid.weights()
    shares = {grid.sigma(node): node_tolerance(request.tol, weights, node) / request.tol for node in weights}
    parts = list(solver.at_sigmas(request, shares, method, None).values())
    own = mixed(np.array(list(weights.values())), parts, solver.at_sigma(request, curve, method))
    return replace(own, error=measured_error(own, result), sigmas=tuple(map(grid.sigma, weights)))


def _converged(solver: Solver, request: Request, grid: Grid, method: str, mode: Curve) -> tuple[Grid, Marginals]:
    """Tighten the parts' tolerances, or halve the grid's spacing, until the average meets the tolerance."""
    rough = used(grid.weights(), request.tol)
    below = sum(weight for node, weight in grid.weights().items() if node < min(rough))
    parts: dict[int, Marginals] = {}
    strict, at_mode = request, None

    def add(*nodes: int) -> None:
        nonlocal at_mode
        shares = {grid.sigma(node): node_tolerance(strict.tol, rough, node) / strict.tol for node in nodes}
        found = solver.at_sigmas(strict, shares if at_mode else {mode.sigma: 1.0} | shares, method, grid.curves)
        parts.update((node, found[grid.sigma(node)]) for node in nodes)
        at_mode = at_mode or found[mode.sigma]

    for _ in range(MAX_GRID_REFINEMENTS):
        add(*rough.keys() - parts.keys())
        assert at_mode is not None
        for extra in range(MAX_TAIL_NODES + 1):
            nodes = sorted(parts)
            final = replace(grid, log_evidence={node: parts[node].log_evidence for node in nodes})
            weights, ordered = np.array(list(final.weights().values())), [parts[node] for node in nodes]
            result = mixed(weights, ordered, at_mode)
            tail, rate_tail, rate_settles = tail_shares(weights, ordered, result)
            if extra == MAX_TAIL_NODES or (
                tail.max() < TAIL_TOL_SHARE * request.tol and not (rate_settles and rate_tail > RATE_TAIL_TOL)
            ):
                break
            rough[nodes[-1] + 1] = 0.0
            add(nodes[-1] + 1)
        inherited, quadrature = grid_errors(weights, ordered, np.array(nodes), result)
        result = replace(result, error=inherited + quadrature + tail + left_out(below, ordered[0], result))
        if result.error.max() <= request.tol or (result.exhausted and quadrature.max() < result.error.max() / 3):
            break
        if quadrature.max() > QUADRATURE_TOL_SHARE * request.tol:
            grid, rough, parts = finer(grid, rough, parts)
        else:
            strict, parts = (
                replace(strict, tol=strict.tol / 4, evidence_tol=min(strict.evidence_tol / 4, strict.tol)),
                {},
            )
    if not rate_tail <= RATE_TAIL_TOL:
        result = replace(result, warnings=(*result.warnings, HEAVY_TAIL_WARNING))
    return final, unrippled(final, ordered, replace(result, sigmas=tuple(map(final.sigma, nodes))))
