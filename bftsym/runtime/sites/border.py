"""Cycles and covariates give the chain's banded Hessian a dense border, which its Schur complement removes.

With G the trend's covariance at a fixed β and W = −ℓ″, the trend takes back Z = G W X of any change in β. So β has the
precision Xᵀ W (X − Z) + ridge, and s moves by (X − Z) for each unit of it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.model.terms import Design


class Markov(NamedTuple):
    """A Gaussian chain, by the sd of s at each site and the correlations R of its whitened state with the one
    before."""

    sd: Floats
    r: Floats  # (sites, size, size)

    def times(self, columns: Floats) -> Floats:
        """Its covariance G, times each column."""
        found = np.empty(columns.shape)
        _times_covariance(self.sd, self.r, np.ascontiguousarray(columns), found)
        return found

    def squared(self) -> "Markov":
        """The chain whose covariance has the squares of these entries."""
        count, size, _ = self.r.shape
        return Markov(self.sd**2, np.einsum("iab,icd->iacbd", self.r, self.r).reshape(count, size**2, size**2))

    def scores(self, size: int, rng: np.random.Generator) -> Floats:
        """Draws of s over its sd, as (sites, size)."""
        r = self.r
        if r.shape[1] == 1:
            roots = np.sqrt(np.maximum(1 - r * r, 0))
        else:
            variances, axes = np.linalg.eigh(np.eye(r.shape[1]) - r @ r.swapaxes(1, 2))
            roots = axes * np.sqrt(np.maximum(variances, 0))[:, None]
        states = rng.standard_normal((*r.shape[:2], size))
        _walk(r, roots, states)
        return np.ascontiguousarray(states[:, 0])


def information(chain: Markov, weights: Floats, design: Design) -> Floats:
    """Xᵀ W (X − Z), which the data hold on β. G is symmetric, so its lower half gives it, in one sweep."""
    sums = np.zeros(design.distinct.shape)
    _half_information(chain.sd, chain.r, weights, design.distinct, design.places, sums)
    half = design.distinct.T @ sums
    return np.asarray(half + half.T)


def solved(precision: Floats, force: Floats) -> tuple[Floats, float]:
    """β, and the log determinant of its precision; NaN if that is not positive definite."""
    factor, coefficients, failed = lapack.dposv(precision, force)
    return (0 * force, np.nan) if failed else (coefficients, 2 * float(np.log(factor.diagonal()).sum()))


@kernel
def _times_covariance(sd: Floats, r: Floats, columns: Floats, found: Floats) -> None:
    """G(i, j) = sd(i) sd(j) [R(i) ... R(j + 1)]₀₀ for i ≥ j, summed by one sweep each way."""
    (count, width), size = columns.shape, r.shape[1]
    carried, moved = np.zeros((size, width)), np.zeros((size, width))
    for back in range(2):
        carried[:] = 0.0
        for step in range(count):
            i = count - 1 - step if back else step
            for a in range(size):
                factor = 0.0 if not step else r[i + 1, 0, a] if back else r[i, a, 0]
                for k in range(width):
                    moved[a, k] = factor * carried[0, k]
                for b in range(1, size):
                    factor = 0.0 if not step else r[i + 1, b, a] if back else r[i, a, b]
                    for k in range(width):
                        moved[a, k] += factor * carried[b, k]
            carried, moved, own = moved, carried, sd[i]
            if back:
                for k in range(width):
                    found[i, k] += own * carried[0, k]
                    carried[0, k] += own * columns[i, k]
            else:
                for k in range(width):
                    carried[0, k] += own * columns[i, k]
                    found[i, k] = own * carried[0, k]


@kernel
def _half_information(sd: Floats, r: Floats, weights: Floats, rows: Floats, places: Integers, sums: Floats) -> None:
    """Add W(i) [(1 − W(i) G(i, i)) X(i)/2 − Σ G(i, j) W(j) X(j)], over j < i, to the sum for the row of site i."""
    width, size = rows.shape[1], r.shape[1]
    carried, moved = np.zeros((size, width)), np.zeros((size, width))
    for i in range(sd.size):
        row, total, force, kept = rows[places[i]], sums[places[i]], weights[i] * sd[i], r[i, 0, 0]
        if size > 1:
            for a in range(size):
                for k in range(width):
                    moved[a, k] = 0.0
                for b in range(size):
                    factor = r[i, a, b]
                    for k in range(width):
                        moved[a, k] += factor * carried[b, k]
            for a in range(size):
                for k in range(width):
                    carried[a, k] = moved[a, k]
            kept = 1.0
        first, own = carried[0], (weights[i] - force * force) / 2
        for k in range(width):
            before = kept * first[k]
            total[k] += own * row[k] - force * before
            first[k] = before + force * row[k]


@kernel
def _walk(r: Floats, roots: Floats, states: Floats) -> None:
    """Overwrite independent standard normals ξ with z = R z(before) + root ξ."""
    size, noise = r.shape[1], np.empty(states.shape[1:])
    for i in range(states.shape[0]):
        for a in range(size):
            for draw in range(states.shape[2]):
                noise[a, draw], states[i, a, draw] = states[i, a, draw], 0.0
        for a in range(size):
            for b in range(size):
                for draw in range(states.shape[2]):
                    states[i, a, draw] += roots[i, a, b] * noise[b, draw] + r[i, a, b] * states[max(i - 1, 0), b, draw]
