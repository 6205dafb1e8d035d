"""Diagrams for people to read: each with its multiplicity, its integral and its value."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import factorial, prod

import sympy

from bftsym.symbolic.formulas.fractions import lowest_terms
from bftsym.symbolic.formulas.typesetting import text
from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.graphs.kernels import Kernel, kernel_of
from bftsym.symbolic.graphs.multigraph import PHI, Graph, Line
from bftsym.symbolic.langevin.expansion import Pairing, diagrams
from bftsym.symbolic.langevin.fictitious_time import Arrows
from bftsym.symbolic.langevin.fourier import MAX_RESIDUE_LOOPS, exact_value
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.routes import DiagramRoute
from bftsym.symbolic.symbols import nu, rational


@dataclass(frozen=True, repr=False)
class Diagram:
    """One term of a cumulant: `value` = `multiplicity` × `coefficient` × `integral`.

    `multiplicity` counts its Isserlis pairings. A Langevin diagram has `arrows`; a graph has none, and on the
    Langevin route its `members` are the diagrams that sum to it. `value` is None for a member that has no closed
    form of its own. With φ vertices, `value` is the share of νᵃ k[n, a, b], symmetrised.
    """

    graph: Graph
    arrows: Arrows | None
    order: int
    multiplicity: int
    coefficient: sympy.Expr
    share: Kernel | None
    members: tuple["Diagram", ...] = ()
    frequency: sympy.Expr = sympy.S.One

    @property
    def value(self) -> sympy.Expr | None:
        return (
            None if self.share is None else sympy.expand_mul(nu**self.order * closed_form(self.share).expr, deep=False)
        )

    @property
    def integral(self) -> sympy.Expr:
        """Over G(z, u) and C(z, u), or over `line`s. The φ vertices stay at z1, z2, ..."""
        kinds = self.graph.kinds
        places = sorted(range(1, len(kinds)), key=lambda v: kinds[v] != PHI)
        z, u = ({0: 0} | {v: sympy.Symbol(f"{c}{i}", real=True) for i, v in enumerate(places, 1)} for c in "zu")
        variables = [z[v] for v in places if kinds[v] != PHI] + [u[v] for v in places if self.arrows]
        integrand = sympy.Mul(
            *(
                sympy.Function(name)(z[v] - z[w], u[v] - u[w]) if self.arrows else line(self.frequency, z[v] - z[w])
                for name, (v, w) in self.lines()
            )
        )
        return sympy.Integral(integrand, *((v, -sympy.oo, sympy.oo) for v in variables)) if variables else integrand

    def lines(self) -> list[tuple[str, Line]]:
        """Each line with its name: G or C, or D for a line of a graph."""
        if self.arrows is None:
            return [("D", ends) for ends in self.graph.lines]
        pairing = Pairing(self.graph, self.arrows)
        return [*(("G", ends) for ends in sorted(pairing.propagators())), *(("C", c) for c in pairing.correlators())]

    def notation(self) -> str:
        """The integrand in short, such as G(0,1) C(0,1)^2."""
        factors = [f"{name}({v},{w})" + f"^{m}" * (m > 1) for (name, (v, w)), m in Counter(self.lines()).items()]
        return " ".join([*factors, *(f"phi({v})" for v, kind in enumerate(self.graph.kinds) if kind == PHI)])

    def __repr__(self) -> str:
        value = "" if self.share is None else f" = {text(self.value)}"
        return f"Diagram({self.multiplicity} * ({text(self.coefficient)}) * {self.notation()}{value})"

    def _repr_latex_(self) -> str:
        value = "" if self.share is None else f" = {sympy.latex(self.value)}"
        weight = rf"{self.multiplicity} \cdot \left({sympy.latex(self.coefficient)}\right)"
        return rf"$\displaystyle {weight} {sympy.latex(self.integral)}{value}$"


def graph_diagrams(route: DiagramRoute, n: int, a: int, b: int) -> list[Diagram]:
    """The graphs of cumulant n at νᵃφᵇ, simplest first."""
    members: dict[Graph, list[Diagram]] = defaultdict(list)
    frequency = route.potential.frequency
    if route.name == "langevin":
        for (graph, arrows), multiplicity, coefficient in diagrams(n, a, b, route.degrees(n, a)):
            factor = rational(coefficient) * derivatives(route.potential, graph.degrees())
            members[graph].append(Diagram(graph, arrows, a, multiplicity, factor, None, frequency=frequency))
    found = []
    for graph, weight in sorted(route.graphs(n, a, b).items(), key=lambda item: (len(item[0].kinds), item[0])):
        share = kernel_of((n, a, b), {graph: weight}, route.potential)
        arrangements = _arrangements(graph)
        vertices = derivatives(route.potential, graph.degrees()) * (-2 * nu) ** (1 - len(graph.kinds)) / arrangements
        valued = tuple(_valued(member, share, len(members[graph])) for member in members[graph])
        found.append(Diagram(graph, None, a, int(abs(weight) * arrangements), vertices, share, valued, frequency))
    return found


def line(frequency: sympy.Expr, distance: sympy.Expr) -> sympy.Expr:
    """The Gaussian covariance of x at two points."""
    return nu / frequency * sympy.exp(-frequency * abs(distance))


def derivatives(potential: Potential, degrees: Sequence[int]) -> sympy.Expr:
    """The product of U's own derivatives at its minimum, over vertices of these degrees."""
    return lowest_terms(potential.coupling(degrees) * potential.curvature ** len(degrees))


def _arrangements(graph: Graph) -> int:
    """The factorials that expanding exp(−∫U/2ν) puts below the bar: one for each vertex, one for each sort."""
    sorts = Counter(zip(graph.kinds[1:], map(len, graph.neighbours()[1:]), strict=True))
    return prod(factorial(count) * factorial(degree) ** count for (_, degree), count in sorts.items())


def _valued(member: Diagram, whole: Kernel, members: int) -> Diagram:
    """The only diagram of a graph has that graph's value, and residues give those of few loops."""
    if members == 1:
        return replace(member, share=whole)
    if whole.index[2] or member.order > MAX_RESIDUE_LOOPS or member.arrows is None:
        return member
    value = member.multiplicity * member.coefficient * exact_value(Pairing(member.graph, member.arrows))
    value /= member.frequency ** (member.order + 2 * len(member.graph.degrees()))  # from the unit well's G and C
    return replace(member, share=Kernel(whole.index, {((), ()): lowest_terms(value)}))
