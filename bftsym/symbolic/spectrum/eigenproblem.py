"""A level of −ν ∂ₓ² + U/(2ν), and the moments of x in it, with no expansion in ν: grids refined until they agree."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

import sympy
from flint import arb

from bftsym.symbolic.spectrum.grid import Grid, State
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, fraction, working_digits
from bftsym.symbolic.symbols import rational

MAX_GRID_POINTS, POINTS_PER_DIGIT = 1500, 3  # the larger counts; floats diagonalise 1,500 points in about a second
MAX_ONE_WELL_POINTS = 500  # a lone well only confirms a series, which must not wait long for that
# From one grid to the next: the factor on its wavenumber, and the share added to its decay.
REFINEMENT_RATIO, WIDENING_SHARE = 1.2, 0.1
GRID_ERROR_FACTOR = 3  # times the difference between grids, which covers a convergence as slow as the step itself
MIN_BARRIER_ACTION = 1.0  # behind a lower barrier, over a tenth of a level gets out at each try


class NoLevel(ValueError):
    """The potential does not hold the level, or not on a grid that is affordable."""


class Measured(NamedTuple):
    """A value, its numerical error, and by how much tunnelling out of a lone well leaves it undefined."""

    value: sympy.Rational
    error: sympy.Rational
    leak: sympy.Rational
    converged: bool  # to the digits asked for


class Solution(NamedTuple):
    grid: Grid
    state: State
    digits: int  # of the working precision
    leak: float  # the probability to tunnel through the weaker barrier


class Eigenproblem:
    """One level, counted from 0: of the whole operator, or with `alone` of the chosen well up to its barriers."""

    def __init__(self, landscape: Landscape, level: int = 0, alone: bool = False) -> None:
        self.landscape, self.level, self.alone = landscape, level, alone
        self._points = MAX_ONE_WELL_POINTS if alone else MAX_GRID_POINTS
        self._solutions: dict[tuple[int, int], Solution] = {}
        self._wells = {0.0: 0.0} if alone else landscape.wells
        self._energy = min(self._wells.values()) + level + 0.5

    def energy(self, digits: int) -> Measured:
        """The eigenvalue."""
        potential, nu = self.landscape.potential, self.landscape.nu
        return self._measured(
            lambda _, state: state.energy * ball(potential.frequency) + ball(potential.bottom / (2 * nu)), digits, 0
        )

    def moment(self, n: int, digits: int) -> Measured:
        """⟨xⁿ⟩."""
        around = self.landscape.potential.around
        return self._measured(lambda grid, state: self._moments(grid, state, n, around)[n], digits, n)

    def cumulant(self, n: int, digits: int) -> Measured:
        """Cumulant n of x."""
        around = self.landscape.potential.around if n == 1 else sympy.S.Zero
        return self._measured(lambda grid, state: cumulants_of(self._moments(grid, state, n, around))[-1], digits, n)

    def solution(self, digits: int, rung: int = 0) -> Solution:
        """On a grid that would give so many decimals of y in a harmonic well. Each rung is wider and finer."""
        if (digits, rung) not in self._solutions:
            # ψ falls by e^(−decay) to the ends of the grid, and so does its spectrum; the errors go as ψ².
            decay = (0.6 * digits * math.log(10) + 6) * (1 + WIDENING_SHARE * rung)
            most = max(self._points, POINTS_PER_DIGIT * digits)
            with working_digits(precision := int(decay) + 30):
                grid, leak = self._grid(decay, REFINEMENT_RATIO**rung, most)
                self._solutions[digits, rung] = Solution(grid, grid.state(self.level), precision, leak)
        return self._solutions[digits, rung]

    def _moments(self, grid: Grid, state: State, n: int, around: sympy.Expr) -> list[arb]:
        width, centre = ball(self.landscape.width), ball(around)
        return moments_of([centre + width * y for y in grid.points], [psi * psi for psi in state.vector], n)

    def _measured(self, observable: Callable[[Grid, State], arb], digits: int, power: int) -> Measured:
        """`power` is the observable's dimension in x. If the grids run out, the error says what they reached."""
        width = self.landscape.width.evalf(15)
        # Cumulant n is smaller than its terms by the width to the n − 2. A zero is held to the same scale.
        small = min(width, 1) ** max(abs(power - 2), 2) if power else sympy.S.One
        unit = width**power if power else self.landscape.potential.frequency.evalf(15)
        inner = 10 * math.ceil((digits + 3 - sympy.log(small, 10).evalf()) / 10)  # rounded, so that grids are shared
        inner += self._hidden_digits(inner) if power else 0
        values: list[sympy.Rational] = []
        for rung in count():
            try:
                grid, state, precision, leak = self.solution(inner, rung)
            except NoLevel:
                if rung < 2:
                    raise
                error = GRID_ERROR_FACTOR * max(abs(values[-1] - earlier) for earlier in values[-3:-1])
                break
            with working_digits(precision):
                values.append(rational(fraction(observable(grid, state))))
                spread = max(abs(float(grid.points[0])), float(grid.points[-1]), 1)
            undefined = sympy.Rational(leak * unit * spread**power)
            error = GRID_ERROR_FACTOR * abs(values[-1] - values[-2]) if rung else sympy.oo
            wanted = max(abs(values[-1]), unit * small / 1000) / 10**digits
            if error <= wanted / 2 + undefined:
                break
        rounding = (abs(values[-1]) + sympy.Rational(unit)) / 10 ** (inner + 3)
        return Measured(values[-1], error + rounding, undefined, bool(error + undefined <= wanted))

    def _hidden_digits(self, digits: int) -> int:
        """Between two wells of one depth, a state is right only where the errors are far below their splitting."""
        hidden = 0
        while (splitting := self.solution(digits + hidden).state.splitting) < arb(10) ** -hidden / 10:
            hidden = 2 * hidden + (math.ceil(-float(splitting.log_base(10))) if splitting > 0 else digits)
            if hidden > self._points // POINTS_PER_DIGIT:
                raise self._missing("is too near to a level of another well to tell their states apart")
        return hidden

    def _grid(self, decay: float, fineness: float, most: int) -> tuple[Grid, float]:
        """The level's energy sets the ends, and the ends its energy, so go round until they fit."""
        limit, lowest = 4 * math.sqrt(decay + self.level), min(self._wells.values())
        while True:
            energy = self._energy
            occupied = [y for y, height in self._wells.items() if height < energy or height == lowest]
            left, right = edges = [
                self.landscape.edge(end(occupied), side, energy, decay, limit) for end, side in ((min, -1), (max, 1))
            ]
            wavenumber = fineness * (math.sqrt(decay) + math.sqrt(max(energy - lowest, 0)))
            if (cells := int((right.y - left.y) * wavenumber / math.pi) + 2 * self.level + 8) > most:
                raise self._missing(f"needs more than {most} points: it is very wide, or there is none")
            grid = Grid(self.landscape, left.y, right.y, cells)
            self._energy = float(grid.in_floats[0][self.level])
            if any(edge.action < decay and not edge.leaks for edge in edges):
                limit *= 2
            elif self._energy - energy < 0.02 * (energy - lowest):
                break
        action = min((edge.action for edge in edges if edge.leaks), default=math.inf)
        if action < MIN_BARRIER_ACTION if self.alone else action < math.inf or self._energy > self.landscape.horizon:
            raise self._missing("does not exist: nothing confines it")
        return grid, math.exp(-2 * action)

    def _missing(self, reason: str) -> NoLevel:
        return NoLevel(f"level {self.level} of {self.landscape.potential.formula} at nu = {self.landscape.nu} {reason}")


def moments_of(points: Sequence[arb], weights: Sequence[arb], highest: int) -> list[arb]:
    """Moments 0 to `highest` of a distribution on points."""
    sums = []
    for _ in range(highest + 1):
        sums.append(sum(weights, arb(0)))
        weights = [weight * point for weight, point in zip(weights, points, strict=True)]
    return [value / sums[0] for value in sums]


def cumulants_of(moments: Sequence[Any]) -> list[Any]:
    """Cumulants from 1 on, given the moments from 0 on."""
    found: list[Any] = []
    for n in range(1, len(moments)):
        found.append(moments[n] - sum(math.comb(n - 1, m - 1) * found[m - 1] * moments[n - m] for m in range(1, n)))
    return found
