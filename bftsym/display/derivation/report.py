"""What a printed derivation holds, whatever its format."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.formulas.parsing import formula_of
from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.potential import POISSON, Potential
from bftsym.symbolic.reach import MAX_MOMENTS, whole_number
from bftsym.symbolic.spectrum.eigenproblem import NoLevel
from bftsym.symbolic.symbols import nu, x, z
from bftsym.symbolic.values import METHODS, Estimate

Index = tuple[int, int, int]
IDENTITY_ORDER = 10  # the identity needs every moment, so past this it would take longer than the results


class Numbers(NamedTuple):
    """What one method gives at the chosen ν."""

    cumulants: dict[int, Estimate]
    energy: Estimate | None


@dataclass(frozen=True)
class Report:
    """The first `count` moments and cumulants. `steps` adds the way to them, and `at` their values at one ν.

    `level` chooses the energy, and `digits` are those of the method "exact".
    """

    derivation: Derivation
    count: int = 4
    steps: bool = False
    at: str | None = None
    level: str | None = None
    correlator: bool = False
    digits: int | None = None

    def __post_init__(self) -> None:
        """Refuse what must be refused before the other results have been waited for."""
        whole_number("the number of moments", self.count, 1, MAX_MOMENTS)
        if self.derivation.shape:
            self.derivation.kernel_indices()
        if self.steps:
            self.derivation.graphs(1, 1)
        if self.at is not None:
            self.derivation.at(self.at, "pade" if self.digits is None else "exact", digits=self.digits)
        elif self.digits is not None:
            raise ValueError("--digits are those of the exact values at one nu; add --at NU")
        if self.correlator:
            self.derivation.correlator_terms()
        if self.level is not None:
            _ = self.energy

    @cached_property
    def well(self) -> Potential:
        return Potential(self.derivation.potential, self.derivation.around)

    def cumulants(self) -> dict[int, sympy.Expr]:
        return {n: self.derivation.cumulant(n) for n in range(1, self.count + 1)}

    def moments(self) -> dict[int, sympy.Expr]:
        return {n: self.derivation.moment(n) for n in range(1, self.count + 1)}

    @cached_property
    def energy(self) -> sympy.Expr | None:
        """None where the route does not give it, unless a level was asked for."""
        d = self.derivation
        if self.level is None and (d.route not in ("auto", "operator") or d.prior != "brownian"):
            return None
        return d.energy(self.level or 0)

    def identity(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """U′(x), or eˣ for Poisson events, and its expectation from the moments."""
        d = self.derivation
        if d.order > IDENTITY_ORDER:
            return None
        if d.potential == formula_of(POISSON):
            return sympy.exp(x), d.expectation(sympy.exp(x))
        return sympy.Function("U'")(x), d.mean_force()

    def kernels(self) -> list[Kernel]:
        """Those that do not vanish."""
        d = self.derivation
        found = [d.kernel_terms(*index) for index in d.kernel_indices(self.count)] if d.shape else []
        return [kernel for kernel in found if kernel.terms]

    def functions(self) -> dict[str, sympy.Lambda]:
        """Every formula by name, as a function of all its symbols but the potential's parameters."""
        series = {f"cumulant_{n}": value for n, value in self.cumulants().items()}
        series |= {f"moment_{n}": value for n, value in self.moments().items()}
        found = {name: sympy.Lambda(nu, value) for name, value in series.items()}
        if self.energy is not None:
            found["energy"] = sympy.Lambda(
                (nu, *sorted(formula_of(self.level or "0").free_symbols, key=str)), self.energy
            )
        if self.correlator:
            found["correlator"] = sympy.Lambda((nu, z), self.derivation.correlator().expr)
        return found | {"k_{}_{}_{}".format(*kernel.index): closed_form(kernel) for kernel in self.kernels()}

    def graphs(self, order: int) -> Iterator[tuple[Index, list[Diagram]]]:
        """The graphs of each term through this order."""
        for n in range(1, self.count + 1):
            for a in range(1, order + 1):
                for b in range(2 * (order - a) + 1 if self.derivation.shape else 1):
                    if found := self.derivation.graphs(n, a, b):
                        yield (n, a, b), found

    def values(self) -> dict[str, Numbers]:
        """By each method that can answer, at the chosen ν."""
        found = {}
        for method in METHODS if self.at is not None else ():
            try:
                if method != "exact" or self.derivation.prior == "brownian":
                    found[method] = self._numbers(method)
            except NoLevel as error:
                warnings.warn(f"there are no exact values, as {error}", stacklevel=2)
        return found

    def _numbers(self, method: str) -> Numbers:
        values = self.derivation.at(self.at, method, digits=self.digits if method == "exact" else None)
        cumulants = {n: values.cumulant(n) for n in range(1, min(self.count, self.derivation.order + 1) + 1)}
        level = formula_of(self.level or "0")
        return Numbers(cumulants, values.energy(level) if self.energy is not None and level.is_number else None)
