"""Order 0 of the message: the Kalman smoother of Laplace's method, entry by entry, for any size of the state.

From one site to the next, y′ = A y + noise of covariance Q. The data from a site on are exp(b · y − ½ yᵀH y). Nothing
inverts Q or a message's H, so sigma may be 0, and a message may say nothing of some component.
"""

from dataclasses import dataclass

import sympy
from sympy import Expr, Matrix, Symbol

Steps = list[tuple[Symbol, Expr]]
pivot = sympy.Function("pivot")  # the root of its first argument, kept above the round-off in its second


@dataclass(frozen=True)
class Smoother:
    """Assignments to the entries a<ij>, q<ij>, h<ij>, b<i>, y<i>, l<ij> and r<ij>, to be made in order."""

    size: int
    gain: Steps  # N = (1 + H Q)⁻¹ and its `determinant`
    back: Steps  # the message one step back: H → AᵀN H A and b → AᵀN b
    forward: Steps  # the mean, y → M y + Q N b, with M = NᵀA; its `energy` is ½ λᵀQ λ, λ = N (b − H A y)
    spread: Steps  # Σ = L Lᵀ → M Σ Mᵀ + NᵀQ; and R = L′⁻¹M L, the correlation in whitened units
    flat_mean: Steps  # where the start is flat, y = H⁻¹b, with the `determinant` of H
    flat_spread: Steps  # and Σ = H⁻¹


def smoother(size: int) -> Smoother:
    a, n, low = _matrix("a", size), _matrix("n", size), _matrix("l", size).lower_triangular()
    q, h, b, y = _matrix("q", size, True), _matrix("h", size, True), _vector("b", size), _vector("y", size)
    gain, back, forward, spread, flat_mean, flat_spread = (_Assignments() for _ in range(6))

    gain.invert("n", gain.let("d", sympy.eye(size) + h * q))

    # Each step waits for the last, so the division comes last, and y is carried by M itself.
    shrunk = back.let("e", _matrix("j", size) * h, symmetric=True)
    back.let("h", back.let("g", a.T * back.let("f", shrunk * a), symmetric=True) * Symbol("inverse"), symmetric=True)
    back.let("b", a.T * back.let("c", n * b))

    force = forward.let("u", n * forward.let("c", b - h * forward.let("x", a * y)))
    forward.append((Symbol("energy"), force.dot(forward.let("z", q * force)) / 2))
    m, pushed = forward.let("m", n.T * a), forward.let("z", q * forward.let("c", n * b))
    forward.let("y", forward.let("x", m * y + pushed))

    carried = spread.let("k", m * low)
    spread.factor(spread.let("v", carried * carried.T + n.T * q, symmetric=True))
    solved = _matrix("r", size)
    for i, j in _entries(size, size):  # forward substitution
        spread.append((solved[i, j], (carried[i, j] - sum(low[i, k] * solved[k, j] for k in range(i))) / low[i, i]))

    flat_mean.let("y", flat_mean.invert("n", h) * b)
    flat_spread.factor(n)
    return Smoother(size, gain, back, forward, spread, flat_mean, flat_spread)


class _Assignments(Steps):
    def let(self, letter: str, value: Matrix, symmetric: bool = False) -> Matrix:
        """Name the entries of a matrix, or of a column if the letter is that of a vector."""
        named = _vector(letter, value.rows) if letter in "bcuxyz" else _matrix(letter, value.rows, symmetric)
        self += [(named[i, j], value[i, j]) for i, j in _entries(*value.shape) if not (symmetric and i > j)]
        return named

    def invert(self, letter: str, value: Matrix) -> Matrix:
        """By cofactors, which for three components or fewer take the fewest operations."""
        cofactors, determinant, inverse = self.let("j", value.adjugate()), Symbol("determinant"), Symbol("inverse")
        self += [(determinant, value[0, :].dot(cofactors[:, 0])), (inverse, 1 / determinant)]
        return self.let(letter, cofactors * inverse)

    def factor(self, covariance: Matrix) -> None:
        """Cholesky's L, whose first entry is the sd of s."""
        low = _matrix("l", covariance.rows)
        for i, j in _entries(*covariance.shape):
            rest = covariance[i, j] - sum(low[i, k] * low[j, k] for k in range(j))
            if j <= i:
                self.append((low[i, j], pivot(rest, covariance[i, i]) if i == j else rest / low[j, j]))


def _entries(rows: int, columns: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(rows) for j in range(columns)]


def _matrix(letter: str, size: int, symmetric: bool = False) -> Matrix:
    return Matrix(
        size, size, lambda i, j: Symbol(f"{letter}{min(i, j)}{max(i, j)}" if symmetric else f"{letter}{i}{j}")
    )


def _vector(letter: str, size: int) -> Matrix:
    return Matrix([Symbol(f"{letter}{i}") for i in range(size)])
