"""ML curves on one mesh: one at a single sigma, or a family with a row for each of several."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.between import between_edges
from bftsym.runtime.curve.mesh import Mesh, falls_long, split
from bftsym.runtime.curve.newton import minimise, rate_of, weighed
from bftsym.runtime.jit import kernel

NEWTON_TOL = 3e-5  # the last Newton step of a curve that is used
HALVED_NEWTON_TOL = 0.02  # times the step squared: what Newton leaves is then a thousandth of the mesh's own error
FAMILY_NEWTON_TOL = 3e-3  # the same for an average over sigma: it leaves 5e-6, and the action flat to 1e-10 an event
USUAL_SUBGRID_TOL = 8e-4  # after one halving, the subgrid error is a fifth of the usual tolerance
SHORTEST_CELL = 1e-14  # of its distance from the window's start: some 50 steps of a float
Sigma = TypeVar("Sigma", float, Floats)


@dataclass(frozen=True, eq=False)
class Curves(Generic[Sigma]):
    mesh: Mesh
    sigma: Sigma
    step: float  # the cells' length, in units of the local τ
    nodes: Floats  # s* at the edges and midpoints, in order
    subgrid_tol: float = USUAL_SUBGRID_TOL  # the most that `subgrid_error` may be

    @cached_property
    def node_rates(self) -> Floats:
        return rate_of(self.nodes)

    @cached_property
    def _weighed(self) -> tuple[Floats, Any]:
        return weighed(self.mesh, self.sigma, self.nodes, self.node_rates)

    @property
    def weights(self) -> Floats:
        """The factor of U(x) in the action, r* times the exposure, at each cell's start, middle and end."""
        return self._weighed[0]

    @cached_property
    def subgrid_error(self) -> Floats:
        """For each cell, the relative error of the variance from the exposure's subgrid part, to first order."""
        largest = 2 * self.mesh.widths * self.mesh.subgrid[5]
        return np.square(self.sigma)[..., None] * self.node_rates[..., 1::2] * largest

    def log_weight(self) -> Sigma:
        """The log evidence, but for the integral over the fluctuations."""
        return self._weighed[1]

    def at(self, offsets: Floats) -> Floats:
        """s* at sorted times from the window's start."""
        return between_edges(self.mesh, self.sigma, self.nodes, self.node_rates, offsets)

    def with_nodes(self, mesh: Mesh, nodes: Floats) -> Self:
        return type(self)(mesh, self.sigma, self.step, nodes, self.subgrid_tol)

    def halved(self) -> Self:
        """The same, solved again with every observed cell cut in two, and a quarter of the subgrid error."""
        (mesh, guess), subgrid_tol = split(self.mesh, self.nodes, 1 + divisible(self.mesh)), self.subgrid_tol / 4
        while not mesh.even:
            coarse = np.atleast_2d(self.with_nodes(mesh, guess).subgrid_error).max(axis=0) > subgrid_tol
            if not (coarse := coarse & divisible(mesh)).any():
                break
            mesh, guess = split(mesh, guess, 1 + coarse)
        nodes = minimise(mesh, self.sigma, guess, HALVED_NEWTON_TOL * self.step**2)
        return type(self)(mesh, self.sigma, self.step / 2, nodes, subgrid_tol)

    def family(self, sigmas: Floats) -> "Family":
        """The curves at other sigmas, which rise, on this mesh. From a family, each starts between its neighbours
        there; from one curve, the sigmas must be evenly spaced, and each starts from those before it."""
        mesh, own, nodes = self.mesh, np.array(self.sigma, ndmin=1), self.nodes.reshape(-1, self.nodes.shape[-1])
        falls = falls_long(mesh.data, sigmas[-1])
        guess = _retimed(mesh, nodes, own, sigmas) if falls else _between(nodes, own, sigmas)
        found = minimise(mesh, sigmas, guess, FAMILY_NEWTON_TOL, in_turn=own.size == 1 and not falls)
        family = Curves(mesh, sigmas, self.step, found, self.subgrid_tol)
        if mesh.even:
            return family
        return replace(family, subgrid_tol=max(self.subgrid_tol, float(family.subgrid_error.max())))


Family = Curves[Floats]


@kernel
def _between(curves: Floats, old: Floats, new: Floats) -> Floats:
    """For each new sigma, the straight line between the curves at the old ones beside it; past them, the nearest."""
    found, above = np.empty((new.size, curves.shape[1])), 0
    for member in range(new.size):
        while above + 1 < old.size and old[above] < new[member]:
            above += 1
        below = max(above - 1, 0)
        share = min((new[member] - old[below]) / (old[above] - old[below]), 1.0) if above else 0.0
        for node in range(curves.shape[1]):
            found[member, node] = curves[below, node] + share * (curves[above, node] - curves[below, node])
    return found


def _retimed(mesh: Mesh, curves: Floats, old: Floats, new: Floats) -> Floats:
    """The nearest curve to each new sigma. After the last event it falls on the clock σ²t, by far more than Newton's
    steps make up quickly."""
    nearest, since = np.minimum(old.searchsorted(new), old.size - 1), mesh.node_times - mesh.data.last
    found, after = curves[nearest], slice(int(since.searchsorted(0.0)), None)
    for curve, before, now in zip(found, old[nearest] ** 2, new**2, strict=True):
        level = curve[after] + before / 2 * since[after]
        curve[after] = np.interp(now * since[after], before * since[after], level) - now / 2 * since[after]
    return found


def divisible(mesh: Mesh) -> np.ndarray:
    """A gap is exact as one cell, and floats set a shortest cell."""
    return mesh.observed & (mesh.widths > SHORTEST_CELL * mesh.edges[1:])
