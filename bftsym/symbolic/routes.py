"""The three routes behind one interface: moments and cumulants on a flat curve, through a given order."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from math import comb, factorial, prod

import sympy
from flint import fmpq

from bftsym.symbolic.correlator import Correlator
from bftsym.symbolic.graphs import enumeration
from bftsym.symbolic.graphs.integrals import graph_integral
from bftsym.symbolic.graphs.kernels import Kernel, kernel_of
from bftsym.symbolic.graphs.multigraph import Graph
from bftsym.symbolic.graphs.two_points import two_point_integral
from bftsym.symbolic.langevin import summation
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.ring import Series, SeriesRing, combined
from bftsym.symbolic.spectrum.operator import Eigenstate
from bftsym.symbolic.spectrum.transitions import spectral_terms
from bftsym.symbolic.symbols import nu, x

Enumeration = Callable[[int, int, int, tuple[int, ...]], dict[Graph, fmpq]]
ENUMERATIONS: dict[str, Enumeration] = {"langevin": summation.weighted_graphs, "graphs": enumeration.weighted_graphs}
LAG = sympy.Dummy("lag")


def exact_well(potential: Potential, order: int, *extra: sympy.Expr) -> tuple[SeriesRing, list[Series]]:
    """The unit well's Taylor coefficients for this order, in a ring that also holds the `extra` formulas."""
    coefficients = [sympy.S.Zero, *(potential.taylor(j) for j in range(1, 2 * order + 3))]
    ring = SeriesRing([*coefficients, *extra])
    return ring, [ring.from_sympy(value) for value in coefficients]


class Route:
    """What the routes share: the potential in exact arithmetic, and the link between moments and cumulants.

    They work in the unit well, and give their results for x itself.
    """

    def __init__(self, potential: Potential, order: int) -> None:
        self.potential, self.order = potential, order
        self.scale = 1 / potential.frequency  # the unit well's ν over ours
        self.ring, self.taylor = exact_well(potential, order)
        self._known = [(self.ring.zero + 1, self.ring.zero)]

    def moment(self, n: int) -> sympy.Expr:
        """⟨xⁿ⟩."""
        if (around := self.potential.around) == 0:
            return self.displacement(n)
        return self.mean((j, comb(n, j) * around ** (n - j)) for j in range(min(n, 2 * self.order) + 1))

    def displacement(self, n: int) -> sympy.Expr:
        """⟨(x − around)ⁿ⟩, which starts at ν^(n/2)."""
        return self.ring.to_sympy(self._moment(n), self.scale) if n <= 2 * self.order else sympy.S.Zero

    def mean(self, terms: Iterable[tuple[int, sympy.Expr]]) -> sympy.Expr:
        """The expectation of Σ c (x − around)ⁿ over the pairs (n, c)."""
        return combined(((c, self.displacement(n)) for n, c in terms), self.order)

    def cumulant(self, n: int) -> sympy.Expr:
        """Cumulant n, whose series starts at ν^(n − 1)."""
        series = self.ring.to_sympy(self._pair(n)[1], self.scale) if n <= self.order + 1 else sympy.S.Zero
        return series + self.potential.around if n == 1 else series

    def _correlator(self, ring: SeriesRing, terms: dict[tuple[int, int], Series]) -> Correlator:
        """From the unit well's series that multiplies each zᵖ e^(−mz), by (m, p)."""
        series = {place: ring.to_sympy(terms[place], self.scale) for place in sorted(terms)}
        return Correlator(self.order, self.potential.frequency, {place: s for place, s in series.items() if s != 0})

    def _moment(self, n: int) -> Series:
        return self._pair(n)[0]

    def _pair(self, n: int) -> tuple[Series, Series]:
        while (m := len(self._known)) <= n:
            moments, cumulants = map(list, zip(*self._known, strict=True))
            self._known.append(self._next_pair(m, self.ring.convolution(m, cumulants, moments, self.order)))
        return self._known[n]

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        """Moment n and cumulant n, given their difference."""
        raise NotImplementedError


class OperatorRoute(Route):
    """Moments from the ground state."""

    @cached_property
    def _state(self) -> Eigenstate:
        return Eigenstate(self.ring, self.taylor, self.order + 1)

    def energy(self, level: int | sympy.Expr = 0) -> sympy.Expr:
        """An eigenvalue of −ν ∂ₓ² + U/(2ν), counted from 0. The level may be a formula."""
        if isinstance(level, int):
            state = Eigenstate(self.ring, self.taylor, self.order + 1, 2 * level + 1) if level else self._state
            series = self.ring.to_sympy(state.energy(), self.scale)
        else:
            # Each coefficient is even or odd in 2 level + 1, so that variable needs half the terms.
            ring, taylor = exact_well(self.potential, self.order, quanta := sympy.Dummy(), level)
            energy = Eigenstate(ring, taylor, self.order + 1, ring.from_sympy(quanta)).energy()
            values = (2 * level + 1 if generator == quanta else generator for generator in ring.generators)
            series = ring.to_sympy(energy.compose(*map(ring.from_sympy, values)), self.scale)
        if self.scale != 1:
            series = combined([(self.potential.frequency, series)], self.order)
        return series + self.potential.bottom / (2 * nu)

    def correlator(self) -> Correlator:
        ring, taylor = exact_well(self.potential, self.order, x, LAG)
        terms = spectral_terms(ring, taylor, self.order, ring.from_sympy(LAG))
        return self._correlator(ring, {(m, p): c for m, s in terms.items() for p, c in ring.split(s, LAG).items()})

    def _moment(self, n: int) -> Series:
        return self._state.moment(n) % self.ring.nu ** (self.order + 1)

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        moment = self._moment(n)
        return moment, moment - difference


class DiagramRoute(Route):
    """Cumulants and shape kernels from weighted graphs, found by the Langevin route or by the graph route."""

    def __init__(self, potential: Potential, order: int, name: str) -> None:
        super().__init__(potential, order)
        self.name = name

    def degrees(self, n: int, a: int) -> tuple[int, ...]:
        """The vertices that can occur in cumulant n at νᵃ."""
        return self.potential.degrees(2 * a - n + 2)

    def graphs(self, n: int, a: int, b: int) -> dict[Graph, fmpq]:
        """The graphs of cumulant n at νᵃφᵇ, with their weights."""
        return ENUMERATIONS[self.name](n, a, b, self.degrees(n, a)) if a >= n - 1 else {}

    def kernel(self, n: int, a: int, b: int) -> Kernel:
        """k[n, a, b]."""
        return kernel_of((n, a, b), self.graphs(n, a, b), self.potential)

    def correlator(self) -> Correlator:
        """The variance's graphs, with their two legs held apart."""
        terms: dict[tuple[int, int], Series] = defaultdict(lambda: self.ring.zero)
        for a in range(1, self.order + 1):
            for graph, weight in tracked(self.graphs(2, a, 0).items(), f"integrals of the correlator at nu^{a}"):
                factor = weight * self._vertices(graph.degrees()) * self.ring.nu**a
                for (m, p), value in two_point_integral(graph).items():
                    terms[m, p] += factor * (value / factorial(p))
        return self._correlator(self.ring, terms)

    def _next_pair(self, n: int, difference: Series) -> tuple[Series, Series]:
        cumulant = sum((self._term(n, a) * self.ring.nu**a for a in range(1, self.order + 1)), self.ring.zero)
        return cumulant + difference, cumulant

    def _term(self, n: int, a: int) -> Series:
        sums: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        for graph, weight in tracked(self.graphs(n, a, 0).items(), f"integrals of cumulant {n} at nu^{a}"):
            sums[graph.degrees()] += weight * graph_integral(graph)
        return sum((value * self._vertices(degrees) for degrees, value in sums.items()), self.ring.zero)

    def _vertices(self, degrees: tuple[int, ...]) -> Series:
        """A line is ν e^(−|z − z′|), and a vertex of degree k is V⁽ᵏ⁾(0)/(2ν) with its sign in the weight."""
        return prod(self.taylor[k] * fmpq(factorial(k), 2) for k in degrees)
