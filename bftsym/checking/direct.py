"""The posterior at one small ν, with no diagrams and no expansion: the operator, solved in high precision.

In units of ω it is H = −∂² + height(y) = level + 1/2 + W, where W = height − y²/4 is small. A message from either
side starts as the ground state, and is carried along z by exp(−ω (H + φ height) dz).
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import count, product
from math import factorial
from operator import mul
from typing import NamedTuple

import flint
import mpmath
import sympy
from flint import arb, arb_mat, fmpq

from bftsym.checking.oscillator import basis_of, dot
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.spectrum.eigenproblem import cumulants_of, moments_of
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, working_digits

GUARD_DIGITS = 15  # that rounding may take
MAX_STALLED_ROUNDS = 10  # rounds of an iteration, within which it must gain a digit
FIT_DECIMALS = 16  # a fit is made at so small a number and its multiples, and gives about 15 digits


class Stretch(NamedTuple):
    """So long a stretch of ωz, with the weight 1 + φ."""

    weight: fmpq
    length: fmpq


Side = tuple[Stretch, ...]  # from far away up to z = 0, with φ = 0 beyond


class Marginal:
    """x − around at the points of a basis, with its `weights` on a flat curve. Use it at the precision that made it."""

    weights: list[arb]

    def __init__(self, well: Potential, nu: sympy.Expr, levels: range) -> None:
        self.digits, landscape = flint.ctx.dps, Landscape(well, nu)
        self.basis, width = basis_of(levels, self.digits), ball(landscape.width)
        self.points = [width * y for y in self.basis.points]
        with mpmath.workdps(self.digits):
            self.heights = [arb(landscape.height(mpmath.mpf(y), self.digits)) for y in self.basis.points]
        self.anharmonic = self.basis.operator(
            [h - y * y / 4 for h, y in zip(self.heights, self.basis.points, strict=True)]
        )

    def mean(self, values: Iterable[arb]) -> arb:
        """Of the function with these values at the points."""
        return dot(self.weights, values) / sum(self.weights)

    def flat_cumulants(self, highest: int) -> list[arb]:
        """From the first on."""
        return cumulants_of(moments_of(self.points, self.weights, highest))

    def settled(self, step: Callable[[arb_mat], arb_mat], vectors: arb_mat) -> arb_mat:
        """The fixed point of a contraction. The early rounds need few digits."""
        gained = [0]
        for _ in tracked(count(), "rounds of a direct solution"):
            with working_digits(digits := min(self.digits, 2 * max(gained[-1], 0) + 10 * GUARD_DIGITS)):
                before, vectors = vectors, step(vectors).mid()
                change = max(abs(entry.mid()) for entry in (vectors - before).entries()) + arb(10) ** -digits
            gained.append(int(-float(change.log_base(10))))
            if gained[-1] >= self.digits - GUARD_DIGITS:
                break
            if len(gained) > MAX_STALLED_ROUNDS and gained[-1] <= gained[-MAX_STALLED_ROUNDS]:
                raise ArithmeticError("the direct solution does not settle")
        return vectors


class Direct(Marginal):
    """Under the Brownian prior: the `wanted` levels, from the first on, in a basis of the oscillator's `levels`."""

    def __init__(self, well: Potential, nu: sympy.Expr, levels: range, wanted: Sequence[int] = (0,)) -> None:
        super().__init__(well, nu, levels)
        self._unit, self._floor = ball(well.frequency), ball(well.bottom / (2 * nu))
        self._wanted, self._propagators = wanted, dict[Stretch, arb_mat]()
        self._vectors = self.settled(self._improved, arb_mat([[int(k == m) for m in wanted] for k in levels]))
        image = self.anharmonic * self._vectors
        self.shifts = {m: image[m - levels.start, j] for j, m in enumerate(wanted)}  # from level + 1/2
        states = (self._vectors.transpose() * self.basis.vectors).tolist()
        norms = [dot(state, state).sqrt() for state in states]
        self.states = {m: [psi / norm for psi in own] for m, own, norm in zip(wanted, states, norms, strict=True)}
        self.weights = [psi * psi for psi in self.states[wanted[0]]]

    def energy(self, level: int) -> arb:
        """An eigenvalue of −ν ∂ₓ² + U/(2ν)."""
        return self._unit * (level + fmpq(1, 2) + self.shifts[level]) + self._floor

    def strength(self, level: int) -> arb:
        """⟨0|x|m⟩²."""
        element = dot(self.points, map(mul, self.states[0], self.states[level]))
        return element * element

    def correlator(self, lag: fmpq) -> arb:
        """Σ ⟨0|x|m⟩² exp(−(Eₘ − E₀) z) over the levels solved, at ωz = lag."""
        gaps = {m: m + shift - self.shifts[0] for m, shift in self.shifts.items() if m}
        return sum((self.strength(m) * (-gap * lag).exp() for m, gap in gaps.items()), arb(0))

    def cumulants(self, left: Side, right: Side, highest: int) -> list[arb]:
        """Of x(0) − around on a curve with steps."""
        return cumulants_of(moments_of(self.points, self._marginal(left, right), highest))

    def log_integral(self, left: Side, right: Side, shorter: int) -> arb:
        """The logarithm of the path integral, over that of a flat curve that is so much shorter."""
        length = sum((stretch.length for stretch in left + right), fmpq(0))
        return sum(self._marginal(left, right), arb(0)).log() + (self.shifts[0] + fmpq(1, 2)) * (length - shorter)

    def response(self, left: Sequence[fmpq], right: Sequence[fmpq], highest: int) -> list[arb]:
        """δᵇκₙ/δφ(z₁)...δφ(z_b) over b!, as the mixed difference in the areas of b spikes of φ.

        On each side, the gaps in ωz lead from the outermost spike inwards to z = 0.
        """
        spikes = len(left) + len(right)
        steps = [[self._propagator(Stretch(fmpq(1), gap)) for gap in side] for side in (left, right)]
        with working_digits((spikes + 1) * self.digits):
            area, total = fmpq(1, 10**self.digits), [arb(0)] * highest
            points = [point.mid() for point in self.points]
            for (sign, one), (other_sign, other) in product(*(self._spiked(side, area) for side in steps)):
                weights = [a * b for a, b in zip(one, other, strict=True)]
                found = cumulants_of(moments_of(points, weights, highest))
                total = [t + sign * other_sign * value for t, value in zip(total, found, strict=True)]
            return [t.mid() / area**spikes / factorial(spikes) for t in total]

    def _improved(self, vectors: arb_mat) -> arb_mat:
        """(m − k) ψₖ = (W ψ)ₖ − (W ψ)ₘ ψₖ for level m, with ψₘ = 1."""
        levels, columns = self.basis.levels, []
        images = (self.anharmonic * vectors).transpose().tolist()
        for m, own, image in zip(self._wanted, vectors.transpose().tolist(), images, strict=True):
            shift = image[m - levels.start]
            columns.append(
                [(a - shift * b) / (m - k) if k != m else 1 for k, a, b in zip(levels, image, own, strict=True)]
            )
        return arb_mat(columns).transpose()

    def _spiked(self, steps: list[arb_mat], area: fmpq) -> list[tuple[int, list[arb]]]:
        """The message for each choice of spikes, with its sign in the difference."""
        factors = [1 - area * (self._unit * height).mid() for height in self.heights]
        signs, rows = [1], [[psi.mid() for psi in self.states[0]]]
        for step in steps:
            spiked = [[psi * factor for psi, factor in zip(row, factors, strict=True)] for row in rows]
            signs, rows = [-sign for sign in signs] + signs, (arb_mat(rows + spiked) * step).mid().tolist()
        return list(zip(signs, rows, strict=True))

    def _marginal(self, left: Side, right: Side) -> list[arb]:
        messages = [arb_mat([self.states[0]])] * 2
        for i, side in enumerate((left, right)):
            for stretch in side:
                messages[i] *= self._propagator(stretch)
        return [a * b for a, b in zip(messages[0].entries(), messages[1].entries(), strict=True)]

    def _propagator(self, stretch: Stretch) -> arb_mat:
        if stretch not in self._propagators:
            operator = arb_mat(self._at_points)
            for i, height in enumerate(self.heights):
                operator[i, i] += (stretch.weight - 1) * height
            self._propagators[stretch] = (operator * -stretch.length).mid().exp().mid()
        return self._propagators[stretch]

    @cached_property
    def _at_points(self) -> arb_mat:
        operator = arb_mat(self.anharmonic)
        for i, level in enumerate(self.basis.levels):
            operator[i, i] += level + fmpq(1, 2)
        return self.basis.vectors.transpose() * operator * self.basis.vectors


def by_powers(measure: Callable[[sympy.Rational], Sequence[arb]], order: int, smaller: int = 0) -> list[list[arb]]:
    """For each measured quantity, which must vanish with t, its coefficients of t¹ to t**order, by a polynomial fit.

    The fit is made at multiples of a tiny t, which is `smaller` by so many decimals more.
    """
    decimals = FIT_DECIMALS + smaller
    with working_digits(decimals * (order + 2) + 2 * GUARD_DIGITS):
        multiples, tiny = range(1, order + 2), sympy.Rational(1, 10**decimals)
        powers = arb_mat([[multiple**a for a in multiples] for multiple in multiples])
        fitted = powers.solve(arb_mat([list(measure(multiple * tiny)) for multiple in multiples]).mid())
        return [[c * 10 ** (decimals * a) for a, c in enumerate(row[:order], 1)] for row in fitted.transpose().tolist()]
