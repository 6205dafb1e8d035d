"""The ground state of −ν ∂ₓ² + U/(2ν) with no expansion in ν: sinc collocation at high precision."""

import math
from typing import NamedTuple

import flint
import numpy as np
import sympy
from flint import arb, arb_mat

from bftsym.symbolic.precision import working_digits
from bftsym.symbolic.symbols import x

MOST_POINTS = 1500


class Solution(NamedTuple):
    """The energy, and cumulants 1, 2, ... of x under ψ²."""

    energy: sympy.Float
    cumulants: list[sympy.Float]


def solve_directly(potential: sympy.Expr, nu: sympy.Rational, digits: int, count: int = 4) -> Solution:
    """Refine the grid until two in a row agree to `digits` decimals, in units of the Gaussian width."""
    decay = 0.6 * digits * math.log(10) + 6  # ψ falls by e^(−decay) to the ends of the grid, and so does its spectrum
    step, previous = sympy.Rational(round(1000 * math.pi / math.sqrt(decay)), 1000), None
    with working_digits(digits + 20):
        while True:
            values = _on_grid(potential, nu, step, decay, count)
            if previous and all(abs(new - old) < arb(10) ** -digits for new, old in zip(values, previous, strict=True)):
                break
            step, previous = step * 3 / 4, values
        energy, *scaled = (sympy.Float(value.mid().str(digits + 10, radius=False), digits + 10) for value in values)
    return Solution(energy, [(value * sympy.sqrt(nu) ** n).evalf(digits + 10) for n, value in enumerate(scaled, 1)])


def _on_grid(potential: sympy.Expr, nu: sympy.Rational, step: sympy.Rational, decay: float, count: int) -> list[arb]:
    """In y = x/√ν the operator is −∂² + U(√ν y)/(2ν)."""
    left, right = (_heights(potential, nu, sign * step, decay) for sign in (-1, 1))
    heights, h = left[:0:-1] + right, arb(step.p) / step.q
    size = len(heights)
    kinetic = [arb.pi() ** 2 / (3 * h**2), *(2 * (-1) ** d / (h * d) ** 2 for d in range(1, size))]
    matrix = arb_mat([[kinetic[abs(i - j)] for j in range(size)] for i in range(size)])
    for i, height in enumerate(heights):
        matrix[i, i] += height
    energy, weights = _ground_state(matrix)
    points = [(i + 1 - len(left)) * h for i in range(size)]
    moments = [sum((w * y**n for w, y in zip(weights, points, strict=True)), arb(0)) for n in range(count + 1)]
    cumulants: list[arb] = []
    for n in range(1, count + 1):
        cumulants.append(
            moments[n] - sum(math.comb(n - 1, m - 1) * cumulants[m - 1] * moments[n - m] for m in range(1, n))
        )
    return [energy, *cumulants]


def _heights(potential: sympy.Expr, nu: sympy.Rational, step: sympy.Rational, decay: float) -> list[arb]:
    """The potential at 0, step, 2 step, ..., as far as the WKB estimate of ψ takes to fall by e^(−decay)."""
    heights: list[arb] = []
    action = 0.0
    while action < decay:
        if len(heights) > MOST_POINTS // 2:
            raise ValueError(f"the ground state of {potential} at nu = {nu} is too wide, or there is none")
        height = (potential / (2 * nu)).subs(x, len(heights) * step * sympy.sqrt(nu)).evalf(flint.ctx.dps)
        heights.append(arb(str(height)))
        action += abs(float(step)) * math.sqrt(max(float(heights[-1] - heights[0]) - 1, 0))
    return heights


def _ground_state(matrix: arb_mat) -> tuple[arb, list[arb]]:
    """Rayleigh quotient iteration from a double-precision start. Each step triples the digits."""
    size = matrix.nrows()
    start = np.linalg.eigh(np.array([float(entry) for entry in matrix.entries()]).reshape(size, size))[1][:, 0]
    vector = arb_mat([[value] for value in start.tolist()])
    for _ in range(math.ceil(math.log(flint.ctx.dps / 8, 3))):
        shifted, shift = arb_mat(matrix), _rayleigh(matrix, vector) - arb(10) ** (10 - flint.ctx.dps)
        for i in range(size):
            shifted[i, i] -= shift
        vector = shifted.solve(vector, algorithm="approx").mid()
    squares = [entry**2 for entry in vector.entries()]
    norm = sum(squares)
    return _rayleigh(matrix, vector), [square / norm for square in squares]


def _rayleigh(matrix: arb_mat, vector: arb_mat) -> arb:
    return ((vector.transpose() * matrix * vector)[0, 0] / (vector.transpose() * vector)[0, 0]).mid()
