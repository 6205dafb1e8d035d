"""The way to a result, as text: the expanded terms, their pairings, and each integral with its value."""

from collections import Counter
from collections.abc import Iterator

import sympy

from bftsym.display.derivation.report import Report
from bftsym.symbolic.diagrams import Diagram, derivatives, line
from bftsym.symbolic.formulas.typesetting import text, text_series
from bftsym.symbolic.graphs.closed_forms import readable_pieces
from bftsym.symbolic.graphs.multigraph import PHI
from bftsym.symbolic.langevin.expansion import Pairing
from bftsym.symbolic.langevin.trees import LEAF, Forest, Tree, field
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.symbols import nu, rational, x

STEPS_LEGEND = """
Point 0 is where x is observed. The other points are integrated over z, unless they carry phi, and over u.
G(i,j) and C(i,j) are the propagator and the correlator from point j to point i.
D(i,j) = {line} is a line of a graph.
A value is multiplicity * coefficient * integral, and is symmetrised in the positions z1, z2, ... of phi."""


def steps(report: Report) -> Iterator[str]:
    """The expansion of x on the Langevin route, then the diagrams of each term of each cumulant."""
    d = report.derivation
    if d.route == "langevin":
        force = text(sympy.factor_terms(report.well.curvature * x))
        yield from ("", f"Expand: iterate x = y - G[(1 + phi) U'(x) - {force}], where y is Gaussian")
        yield from [f"Here and in the diagrams, x is counted from its minimum at {text(d.around)}."] * (d.around != 0)
        yield from _expansion(report.well, d.order, d.shape)
        yield from ("", "Pair the leaves y in each term of x^n (Isserlis); the connected pairings make cumulant n.")
        yield "Integrate: diagrams that differ only in their arrows sum to one graph of lines D (Parisi and Wu)."
    yield STEPS_LEGEND.format(line=text(line(report.well.frequency, sympy.Symbol("zi") - sympy.Symbol("zj"))))
    for (n, a, b), graphs in report.graphs(d.order):
        yield from ("", f"Cumulant {n} at nu^{a}" + f" phi^{b}" * (b > 0))
        for graph in graphs:
            for member in graph.members:
                forest = Pairing(member.graph, member.arrows or ()).branch().branches
                yield from (f"  term {_product(forest)}", *_valued(member, "    "))
            yield from _valued(graph, "  graph: ")
        if not b:
            yield f"  total: {' '.join(text_series(sympy.Add(*(graph.value for graph in graphs))))}"


def _expansion(potential: Potential, order: int, shape: bool) -> Iterator[str]:
    for leaves in range(1, 2 * order + 1):
        for phis in range(2 * order - leaves + 1 if shape else 1):
            for tree, coefficient in field(leaves, phis, potential.degrees(leaves + 1)).items():
                factor = rational(coefficient) * derivatives(potential, _degrees(tree))
                yield "  x = y" if tree == LEAF else f"    {_signed(factor)} {_product((tree,))}"


def _signed(factor: sympy.Expr) -> str:
    if not factor.is_Rational:
        return f"+ ({text(factor)})"
    return ("-" if factor < 0 else "+") + f" {abs(factor)}" * (abs(factor) != 1)


def _degrees(tree: Tree) -> list[int]:
    return [] if tree == LEAF else [len(tree.branches) + 1, *(k for branch in tree.branches for k in _degrees(branch))]


def _product(forest: Forest) -> str:
    names = ("y" if tree == LEAF else f"G[{'phi ' * (tree.kind == PHI)}{_product(tree.branches)}]" for tree in forest)
    return " ".join(name + f"^{count}" * (count > 1) for name, count in Counter(names).items())


def _valued(diagram: Diagram, prefix: str) -> Iterator[str]:
    weight = f"multiplicity {diagram.multiplicity}, coefficient {text(diagram.coefficient)}"
    head = f"{prefix}{weight}, integral {diagram.notation()}"
    if diagram.share is None:
        yield f"{head}, valued with its graph"
        return
    values = [
        " ".join(text_series(nu**diagram.order * formula))
        + (f"  for {' <= '.join(map(str, points))}" if points else "")
        for formula, points in readable_pieces(diagram.share)
    ]
    if diagram.share.index[2]:
        yield from (f"{head},", *(f"      value {value}" for value in values))
    else:
        yield f"{head}, value {values[0]}"
