"""The lists of diagrams: their values against the cumulants, and each graph against its own parts."""

from itertools import permutations

import sympy
from flint import arb

from bftsym.checking.comparison import Unchecked, worst_of
from bftsym.checking.evaluation import Evaluation
from bftsym.checking.trial import Found, Trial, terms_of
from bftsym.symbolic.spectrum.precision import ball
from bftsym.symbolic.symbols import nu

MAX_LISTED_ORDER = 3  # past it, a list of diagrams takes longer than all the other results
MAX_INTEGRATED_ORDER = 2  # each ordering of a graph's vertices is integrated apart; and each member has a value


def diagrams(trial: Trial) -> Found:
    """Their values sum to the cumulants."""
    d = trial.derivation
    if d.order > MAX_LISTED_ORDER:
        yield Unchecked("the lists of diagrams", f"they are tried through order {MAX_LISTED_ORDER}")
        return
    for n, value in enumerate(trial.marginal.flat_cumulants(d.order + 1), 1):
        total = sympy.Add(*(diagram.value for diagram in d.diagrams(n)))
        yield trial.held(f"diagrams of cumulant {n}", total, value, n)
    yield from _parts(trial)


def _parts(trial: Trial) -> Found:
    """A graph's value is its multiplicity × coefficient × integral, and the sum of its members' values."""
    d, rows = trial.derivation, []
    at = {**trial.values, nu: trial.nu}
    indices = [(n, a) for a in range(1, min(d.order, MAX_INTEGRATED_ORDER) + 1) for n in range(1, a + 2)]
    for n, a in indices:
        for graph in d.graphs(n, a):
            totals = [graph.multiplicity * ball(graph.coefficient.xreplace(at)) * _integrated(graph.integral, at)]
            if d.route == "langevin":
                totals.append(sum((Evaluation(at)(member.value) for member in graph.members), arb(0)))
            for total in totals:
                name = f"diagrams' parts, {graph.notation()}"
                rows += trial.coefficients(name, terms_of(graph.value), total, n, order=a)[-1:]
    if rows:
        yield worst_of("diagrams' parts", rows)


def _integrated(integral: sympy.Expr, at: dict[sympy.Symbol, sympy.Expr]) -> arb:
    """In each ordering of 0 and the vertices, the integrand falls exponentially with each gap."""
    if not isinstance(integral, sympy.Integral):
        return Evaluation(at)(integral)
    places, total = integral.variables, arb(0)
    peak = Evaluation(at | dict.fromkeys(places, sympy.S.Zero))(integral.function)
    rates: dict[frozenset[sympy.Symbol], arb] = {}
    for order in permutations([None, *places]):
        term = peak
        for gap in range(1, len(order)):
            far = frozenset(order[gap:] if None in order[:gap] else order[:gap])
            if far not in rates:
                moved = {place: sympy.Integer(place in far) for place in places}
                rates[far] = (peak / Evaluation(at | moved)(integral.function)).log()
            term /= rates[far]
        total += term
    return total
