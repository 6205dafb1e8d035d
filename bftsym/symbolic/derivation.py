"""The result of `bftsym.derive`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import sympy

from bftsym.symbolic.correlator import Correlator
from bftsym.symbolic.diagrams import Diagram, graph_diagrams
from bftsym.symbolic.formulas.parsing import Value, formula_of, value_of
from bftsym.symbolic.formulas.taylor import taylor_series
from bftsym.symbolic.formulas.typesetting import latex_series
from bftsym.symbolic.graphs.closed_forms import closed_form, readable_pieces
from bftsym.symbolic.graphs.kernels import Kernel, kernel_indices
from bftsym.symbolic.potential import POISSON, Potential
from bftsym.symbolic.prior import BROWNIAN, prior_named
from bftsym.symbolic.prior_routes import prior_route
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.reach import (
    DIAGRAM_ROUTES,
    GENERAL_ROUTES,
    MAX_LEVEL,
    MAX_MOMENTS,
    MAX_ORDER,
    ROUTES,
    Request,
    whole_number,
)
from bftsym.symbolic.routes import DiagramRoute, OperatorRoute, Route
from bftsym.symbolic.symbols import nu, z
from bftsym.symbolic.values import Values, values_at

SHOWN_ORDER = 4  # showing a result in Jupyter must not start a long derivation


class Derivation:
    """The posterior of x = s − s*, exact through ν**order. Each result is worked out when it is first asked for.

    `order`, `potential`, `around`, `parameters`, `prior`, `route` and `shape` say what was asked. See `bftsym.derive`.
    """

    def __init__(
        self,
        order: int = 2,
        potential: str | sympy.Expr = POISSON,
        route: str = "auto",
        shape: bool = False,
        *,
        around: Value = 0,
        prior: str = "brownian",
        force: bool = False,
        progress: bool = True,
    ) -> None:
        if route not in ("auto", *ROUTES):
            raise ValueError(f"there is no route {route!r}; choose auto, {', '.join(ROUTES)}")
        self.order, self.route, self.shape = whole_number("order", order, 1, MAX_ORDER), route, bool(shape)
        self._well, self._progress = Potential(potential, around), progress
        self._request = Request(self._well, self.order, prior_named(prior), force)
        self.potential, self.around, self.parameters = self._well.formula, self._well.around, self._well.parameters
        self.prior = self._request.prior.name
        if shape or route not in ("auto", *GENERAL_ROUTES):
            self._request.require_brownian("shape kernels" if shape else f"{route} route")
        if shape and route not in ("auto", *DIAGRAM_ROUTES):
            raise ValueError(f"the {route} route holds for a flat curve only; for shape kernels use graphs or langevin")
        fastest = "operator" if self._request.prior == BROWNIAN else "loops"
        self._flat_route = fastest if route == "auto" else route
        self._request.require(self._flat_route)
        self._kernels: dict[tuple[int, int, int], Kernel] = {}

    def moment(self, n: int) -> sympy.Expr:
        """⟨xⁿ⟩ on a flat curve."""
        with showing_progress(self._progress):
            return self._flat.moment(whole_number("n", n, 1, None if self.around == 0 else MAX_MOMENTS))

    def cumulant(self, n: int) -> sympy.Expr:
        """Cumulant n of x on a flat curve."""
        with showing_progress(self._progress):
            return self._flat.cumulant(whole_number("n", n, 1))

    def expectation(self, function: str | sympy.Expr) -> sympy.Expr:
        """⟨f(x)⟩ on a flat curve, for any f that is analytic at the minimum, summed from the moments."""
        formula = self._well.in_own_symbols(formula_of(function))
        if formula.has(nu):
            raise ValueError(f"{formula} depends on nu; take nu out of the expectation")
        with showing_progress(self._progress):
            return self._flat.mean(taylor_series(formula, self.around).through(2 * self.order))

    def mean_force(self) -> sympy.Expr:
        """⟨U′(x)⟩ summed from the moments, which must give 0. For the reports; not public."""
        slope = ((k - 1, k * self._well.curvature * self._well.taylor(k)) for k in range(2, 2 * self.order + 2))
        with showing_progress(self._progress):
            return self._flat.mean(slope)

    def energy(self, level: int | str | sympy.Expr = 0) -> sympy.Expr:
        """An eigenvalue of −ν ∂ₓ² + U/(2ν), counted from 0, always by the operator route. The level may be a symbol."""
        self._request.require_brownian("energy")
        chosen = value_of("level", level) if isinstance(level, str) else level
        names = {symbol.name for symbol in chosen.free_symbols} if isinstance(chosen, sympy.Expr) else set()
        if taken := sorted(names & {"x", "nu", *map(str, self.parameters)}):
            raise ValueError(f"the name {taken[0]} is taken in the potential or the results; give the level another")
        self._request.require("operator", "symbolic level" if names else "series")
        with showing_progress(self._progress):
            return self._operator.energy(chosen if names else whole_number("level", chosen, 0, MAX_LEVEL))

    def correlator(self) -> sympy.Lambda:
        """The covariance of x(0) and x(z) on a flat curve, for any real z."""
        return self.correlator_terms().closed_form()

    def correlator_terms(self) -> Correlator:
        """The correlator as a table of exponentials, for the printers. Not public."""
        return self._correlator

    def at(self, nu: Value, method: str = "pade", *, digits: int | None = None, **parameters: Value) -> Values:
        """The results as numbers at this ν: `d.at(0.1).cumulant(2)` is a value and an error.

        The method sums the series, by "pade", "borel" or "truncation", or is "exact": the eigenproblem, to `digits`.
        """
        if digits is not None and "digits" in map(str, self.parameters):  # the potential's own name comes first
            parameters["digits"], digits = digits, None
        return self.values(nu, method, digits, parameters)

    def values(self, nu: Value, method: str, digits: int | None, parameters: Mapping[str, Value]) -> Values:
        """`at`, for parameters of any name. Not public."""
        return values_at(self._request, nu, method, digits, parameters, self._progress)

    def kernel(self, n: int, a: int, b: int) -> sympy.Lambda:
        """k[n, a, b]: cumulant n holds νᵃ ∫ k(z₁, ..., z_b) φ(z₁) ... φ(z_b) dz₁ ... dz_b, with k symmetric."""
        return closed_form(self.kernel_terms(n, a, b))

    def kernel_pieces(self, n: int, a: int, b: int) -> list[tuple[sympy.Expr, list[sympy.Expr]]]:
        """k[n, a, b] for reading: formulas, each with the rising order of 0, z₁, z₂, ... in which it holds."""
        return readable_pieces(self.kernel_terms(n, a, b))

    def kernel_integral(self, n: int, a: int, b: int) -> sympy.Expr:
        """The integral of k[n, a, b] over all its arguments: its response to a constant φ."""
        return self.kernel_terms(n, a, b).integral()

    def kernel_indices(self, count: int | None = None) -> list[tuple[int, int, int]]:
        """Every (n, a, b) with b ≥ 1 of this order, or those of the first `count` cumulants."""
        self._require_shape(self.order)
        return kernel_indices(self.order, count or self.order)

    def kernel_terms(self, n: int, a: int, b: int) -> Kernel:
        """k[n, a, b] as a table of exponentials, for the code generator. Not public."""
        index = self._index(n, a, b)
        if index not in self._kernels:
            with showing_progress(self._progress):
                self._kernels[index] = self._diagrammatic.kernel(*index)
        return self._kernels[index]

    def diagrams(self, n: int) -> list[Diagram]:
        """The diagrams whose values sum to cumulant n of x − `around` on a flat curve.

        The Langevin route gives its own diagrams where each has a closed form, and else the graph that they share.
        """
        self._request.require(self._diagrammatic.name, "list of diagrams")
        found: list[Diagram] = []
        for graph in (graph for a in range(1, self.order + 1) for graph in self.graphs(n, a)):
            found += graph.members if graph.members and all(member.share for member in graph.members) else [graph]
        return found

    def graphs(self, n: int, a: int, b: int = 0) -> list[Diagram]:
        """The graphs of cumulant n at νᵃφᵇ. On the Langevin route each has its diagrams as `members`."""
        with showing_progress(self._progress):
            return graph_diagrams(self._diagrammatic, *self._index(n, a, b))

    def __repr__(self) -> str:
        settings = f"order={self.order}, potential={str(self.potential)!r}, route={self.route!r}, shape={self.shape}"
        settings += f", around={str(self.around)!r}" * (self.around != 0)
        return f"Derivation({settings}{f', prior={self.prior!r}' * (self.prior != BROWNIAN.name)})"

    def _repr_latex_(self) -> str:
        rows = [rf"U &= {sympy.latex(self.potential)}"]
        shown, settings = min(self.order, SHOWN_ORDER), {"around": self.around, "prior": self.prior}
        brief = self if shown == self.order else Derivation(shown, self.potential, force=True, **settings)
        rest = r" + \dots" if shown < self.order else rf" + O(\nu^{{{shown + 1}}})"
        rows += [rf"\kappa_{n} &= {' '.join(latex_series(brief.cumulant(n)))}{rest}" for n in range(1, 5)]
        return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"

    @cached_property
    def _operator(self) -> OperatorRoute:
        return OperatorRoute(self._well, self.order)

    @cached_property
    def _diagrammatic(self) -> DiagramRoute:
        self._request.require_brownian("diagrams to show")
        if self.route not in ("auto", *DIAGRAM_ROUTES):
            raise ValueError(f"the {self.route} route has no diagrams; use the route graphs or langevin")
        return DiagramRoute(self._well, self.order, "graphs" if self.route == "auto" else self.route)

    @cached_property
    def _flat(self) -> Route:
        if self._flat_route in GENERAL_ROUTES:
            return prior_route(self._request.prior, self._flat_route, self._well, self.order)
        return self._operator if self._flat_route == "operator" else self._diagrammatic

    @cached_property
    def _correlator(self) -> Correlator:
        self._request.require_brownian("correlator")
        if z.name in map(str, self.parameters):
            raise ValueError("the correlator is written in z; rename the parameter z")
        if self._flat_route == "loops":
            raise ValueError("the loops route has no correlator; use the route operator or graphs")
        self._request.require(self._flat_route, "correlator")
        with showing_progress(self._progress):
            return (self._operator if self._flat_route == "operator" else self._diagrammatic).correlator()

    def _index(self, n: int, a: int, b: int) -> tuple[int, int, int]:
        n, a, b = whole_number("n", n, 1), whole_number("a", a, 0), whole_number("b", b, 0)
        if a + b / 2 > self.order:
            raise ValueError(f"the term {[n, a, b]} is of order a + b/2 = {a + b / 2:g}; derive to order {a - -b // 2}")
        if b:
            self._require_shape(a + b / 2)
        else:
            replace(self._request, order=a).require(self._diagrammatic.name, "list of diagrams")
        return n, a, b

    def _require_shape(self, order: float) -> None:
        self._request.require_brownian("shape kernels")
        if not self.shape:
            raise ValueError("this derivation is for a flat curve; pass shape=True for the kernels")
        self._request.require_kernels(order)
