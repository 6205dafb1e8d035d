"""The smooth prior's posterior, at one sigma or averaged over a grid, with all sigmas expanded at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.spline import Spline
from bftsym.runtime.evidence.grid import Grid
from bftsym.runtime.evidence.mixture import (
    HEAVY_TAIL,
    RATE_TAIL,
    finer,
    grid_errors,
    mixed,
    node_tolerance,
    tail_shares,
)
from bftsym.runtime.posterior.marginals import Marginals, Query
from bftsym.runtime.posterior.methods import HOPELESS
from bftsym.runtime.posterior.smooth import Expansion, coarse_spline, expansions

MAX_ROUNDS = 3  # each halves the grid's spacing
LIGHTEST = 3e-3  # times tol: the least weight of a sigma that is expanded
FAILS = (
    "the smooth prior's series fails where events are few, so neither the rate nor its band can be trusted there; "
    'prior "brownian" has an exact method'
)


@dataclass(frozen=True, eq=False)
class Average:
    mode: Expansion
    grid: Grid | None = None  # with the parts' own evidences
    parts: tuple[Expansion, ...] = ()

    def at(self, offsets: Floats, tol: float) -> Marginals:
        result = self._mixed(offsets)[0]
        failed = result.error.max() > max(HOPELESS, tol)
        return replace(result, warnings=(FAILS,) if failed else result.warnings)

    @cached_property
    def errors(self) -> tuple[float, float]:
        """The largest error over the window, and that of the sum over sigma alone."""
        result, quadrature = self._mixed(self.mode.curve.mesh.edges)
        return float(result.error.max()), quadrature

    def _mixed(self, offsets: Floats) -> tuple[Marginals, float]:
        at_mode = self.mode.at(offsets)
        if self.grid is None:
            return at_mode, 0.0
        weights, parts = self.grid.weights(), [part.at(offsets) for part in self.parts]
        nodes, shares = np.array(list(weights)), np.array(list(weights.values()))
        result = mixed(shares, parts, at_mode)
        (tail, rate_tail, _), (inherited, quadrature) = (
            tail_shares(shares, parts, result),
            grid_errors(shares, parts, nodes, result),
        )
        sigmas, warnings = tuple(map(self.grid.sigma, weights)), (HEAVY_TAIL,) * (not rate_tail <= RATE_TAIL)
        return replace(result, error=inherited + quadrature + tail, sigmas=sigmas, warnings=warnings), quadrature.max()


def average(query: Query, curve: Spline, grid: Grid | None, method: str) -> Average:
    """`curve` is the coarse one at the mode. The query's output times play no part."""
    if grid is None:
        return Average(expansions(query, [curve], [query.tol], method)[0])
    rough = {node: weight for node, weight in grid.weights().items() if weight > LIGHTEST * query.tol}
    rough[max(rough) + 1] = 0.0  # it shows what the tail adds
    parts, mode = dict[int, Expansion](), None
    for _ in range(MAX_ROUNDS):
        nodes, curves, near = sorted(rough.keys() - parts.keys()), [], curve
        tols = [node_tolerance(query.tol, rough, node) for node in nodes]
        for node, tol in zip(nodes, tols, strict=True):
            curves.append(near := coarse_spline(query.data, grid.sigma(node), 2 * tol, near))
        found = expansions(query, [*curves, curve][: len(nodes) + (mode is None)], [*tols, query.tol], method)
        mode, parts = mode or found[-1], dict(sorted((parts | dict(zip(nodes, found, strict=False))).items()))
        final = replace(grid, log_evidence={node: part.log_evidence for node, part in parts.items()})
        result = Average(mode, final, tuple(parts.values()))
        error, quadrature = result.errors
        if error <= query.tol or quadrature < error / 3:
            break
        grid, rough, parts = finer(grid, rough, parts)
    return result
