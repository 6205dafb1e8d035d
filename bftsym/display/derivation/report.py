"""What a printed derivation holds, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.potential import POISSON, formula_of
from bftsym.symbolic.reach import MAX_MOMENTS, whole_number
from bftsym.symbolic.spectrum.resummation import METHODS, Estimate
from bftsym.symbolic.symbols import x

Index = tuple[int, int, int]
IDENTITY_ORDER = 10  # the identity needs every moment, so past this it would take longer than the results


@dataclass(frozen=True)
class Report:
    """The first `count` moments and cumulants. `steps` adds the way to them, and `at` their values at one ν."""

    derivation: Derivation
    count: int = 4
    steps: bool = False
    at: str | None = None

    def __post_init__(self) -> None:
        """Refuse at once what would be refused after a long wait."""
        whole_number("the number of moments", self.count, 1, MAX_MOMENTS)
        if self.derivation.shape:
            self.derivation.kernel_indices()
        if self.steps:
            self.derivation.graphs(1, 1)
        if self.at is not None:
            self.derivation.at(self.at)

    def cumulants(self) -> dict[int, sympy.Expr]:
        return {n: self.derivation.cumulant(n) for n in range(1, self.count + 1)}

    def moments(self) -> dict[int, sympy.Expr]:
        return {n: self.derivation.moment(n) for n in range(1, self.count + 1)}

    def energy(self) -> sympy.Expr | None:
        """None on the routes that do not give it."""
        return self.derivation.energy() if self.derivation.route in ("auto", "operator") else None

    def identity(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """U′(x), or eˣ for Poisson events, and its expectation from the moments."""
        d = self.derivation
        function = sympy.exp(x) if d.potential == formula_of(POISSON) else d.potential.diff(x)
        return (function, d.expectation(function)) if d.order <= IDENTITY_ORDER else None

    def kernels(self) -> list[Kernel]:
        """Those that do not vanish."""
        d = self.derivation
        found = [d.kernel_terms(*index) for index in d.kernel_indices(self.count)] if d.shape else []
        return [kernel for kernel in found if kernel.terms]

    def graphs(self, order: int) -> Iterator[tuple[Index, list[Diagram]]]:
        """The graphs of each term through this order."""
        for n in range(1, self.count + 1):
            for a in range(1, order + 1):
                for b in range(2 * (order - a) + 1 if self.derivation.shape else 1):
                    if found := self.derivation.graphs(n, a, b):
                        yield (n, a, b), found

    def values(self) -> dict[str, dict[int, Estimate]]:
        """The cumulants at the chosen ν, by each method."""
        chosen = {method: self.derivation.at(self.at, method) for method in METHODS} if self.at is not None else {}
        cumulants = range(1, min(self.count, self.derivation.order + 1) + 1)
        return {method: {n: values.cumulant(n) for n in cumulants} for method, values in chosen.items()}
