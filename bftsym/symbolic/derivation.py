"""The result of `bftsym.derive`."""

from functools import cached_property

import sympy

from bftsym.symbolic.diagrams import Diagram, graph_diagrams
from bftsym.symbolic.formulas.taylor import taylor_series
from bftsym.symbolic.formulas.typesetting import latex_series
from bftsym.symbolic.graphs.closed_forms import closed_form, readable_pieces
from bftsym.symbolic.graphs.kernels import Kernel, kernel_indices
from bftsym.symbolic.potential import POISSON, Potential, formula_of
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.reach import MAX_ORDER, ROUTES, require_kernel_reach, require_reach, whole_number
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.routes import DiagramRoute, OperatorRoute, Route
from bftsym.symbolic.spectrum.resummation import METHODS, Values
from bftsym.symbolic.symbols import nu, x


class Derivation:
    """The posterior of x = s − s*, exact through ν**order. Each result is worked out when it is first asked for.

    `order`, `potential`, `parameters`, `route` and `shape` say what was asked. See `bftsym.derive`.
    """

    def __init__(
        self,
        order: int = 2,
        potential: str | sympy.Expr = POISSON,
        route: str = "auto",
        shape: bool = False,
        *,
        force: bool = False,
        progress: bool = True,
    ) -> None:
        if route not in ("auto", *ROUTES):
            raise ValueError(f"there is no route {route!r}; choose auto, {', '.join(ROUTES)}")
        if shape and route == "operator":
            raise ValueError("the operator route holds for a flat curve only; for shape kernels use graphs or langevin")
        self.order, self.route, self.shape = whole_number("order", order, 1, MAX_ORDER), route, bool(shape)
        self._potential, self._force, self._progress = Potential(potential), force, progress
        self.potential, self.parameters = self._potential.formula, self._potential.parameters
        require_reach("operator" if route == "auto" else route, self._potential, self.order, force)
        self._kernels: dict[tuple[int, int, int], Kernel] = {}

    def moment(self, n: int) -> sympy.Expr:
        """⟨xⁿ⟩ on a flat curve."""
        with showing_progress(self._progress):
            return self._flat.moment(whole_number("n", n, 1))

    def cumulant(self, n: int) -> sympy.Expr:
        """Cumulant n of x on a flat curve."""
        with showing_progress(self._progress):
            return self._flat.cumulant(whole_number("n", n, 1))

    def expectation(self, function: str | sympy.Expr) -> sympy.Expr:
        """⟨f(x)⟩ on a flat curve, for any f that is analytic at 0, summed from the moments."""
        formula = formula_of(function)
        if formula.has(nu):
            raise ValueError(f"{formula} depends on nu; take nu out of the expectation")
        totals = [sympy.S.Zero] * (self.order + 1)
        with showing_progress(self._progress):
            for n, factor in taylor_series(formula).through(2 * self.order):
                moment = coefficients(self._flat.moment(n) if n > 0 else sympy.S.One, self.order)
                totals = [total + sympy.expand_mul(factor * c) for total, c in zip(totals, moment, strict=True)]
        return sympy.Add(*((c if c.is_Rational else sympy.cancel(c)) * nu**a for a, c in enumerate(totals)))

    def energy(self) -> sympy.Expr:
        """The lowest eigenvalue of −ν ∂ₓ² + U/(2ν). It always comes from the operator route."""
        require_reach("operator", self._potential, self.order, self._force)
        with showing_progress(self._progress):
            return self._operator.energy()

    def at(self, nu: float | str | sympy.Expr, method: str = "pade", **parameters: float | str) -> Values:
        """The series summed at this ν, by "pade" or "truncation": `d.at(0.1).cumulant(2)` is a value and an error."""
        if method not in METHODS:
            raise ValueError(f"there is no method {method!r}; choose {' or '.join(METHODS)}")
        if (point := _number("nu", nu)) <= 0:
            raise ValueError(f"nu must be positive, not {nu}")
        if set(parameters) != set(names := [str(symbol) for symbol in self.parameters]):
            raise ValueError(
                f"give a value to each parameter of the potential, and no others: {names or 'it has none'}"
            )
        values = {symbol: _number(str(symbol), parameters[str(symbol)]) for symbol in self.parameters}
        potential = Potential(self.potential.subs(values))
        require_reach("operator", potential, self.order, self._force)
        return Values(potential, self.order, point, method, self._progress)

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
        """The diagrams whose values sum to cumulant n on a flat curve.

        The Langevin route gives its own diagrams where each has a closed form, and else the graph that they share.
        """
        require_reach(self._diagrammatic.name, self._potential, self.order, self._force)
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
        return f"Derivation({settings})"

    def _repr_latex_(self) -> str:
        rows = [rf"U &= {sympy.latex(self.potential)}"]
        shown = min(self.order, 4)  # showing a result must not start a long derivation
        brief = self if shown == self.order else Derivation(shown, self.potential, force=True)
        rest = r" + \dots" if shown < self.order else rf" + O(\nu^{{{shown + 1}}})"
        rows += [rf"\kappa_{n} &= {' '.join(latex_series(brief.cumulant(n)))}{rest}" for n in range(1, 5)]
        return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"

    @cached_property
    def _operator(self) -> OperatorRoute:
        return OperatorRoute(self._potential, self.order)

    @cached_property
    def _diagrammatic(self) -> DiagramRoute:
        if self.route == "operator":
            raise ValueError("the operator route has no diagrams; use the route graphs or langevin")
        return DiagramRoute(self._potential, self.order, "graphs" if self.route == "auto" else self.route)

    @property
    def _flat(self) -> Route:
        return self._operator if self.route in ("auto", "operator") else self._diagrammatic

    def _index(self, n: int, a: int, b: int) -> tuple[int, int, int]:
        n, a, b = whole_number("n", n, 1), whole_number("a", a, 0), whole_number("b", b, 0)
        if a + b / 2 > self.order:
            raise ValueError(f"the term {[n, a, b]} is of order a + b/2 = {a + b / 2:g}; derive to order {a - -b // 2}")
        if b:
            self._require_shape(a + b / 2)
        else:
            require_reach(self._diagrammatic.name, self._potential, a, self._force)
        return n, a, b

    def _require_shape(self, order: float) -> None:
        if not self.shape:
            raise ValueError("this derivation is for a flat curve; pass shape=True for the kernels")
        require_kernel_reach(self._diagrammatic.name, order, self._force)


def _number(name: str, value: object) -> sympy.Rational:
    """A float counts as the decimal that it prints as."""
    try:
        number = formula_of(value if isinstance(value, sympy.Expr) else str(value))
    except ValueError:
        number = x
    if not (number.is_number and number.is_real):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    return number if number.is_Rational else sympy.Rational(number.evalf(1000))
