"""`bftsym.derive`: exact corrections to the posterior, at any order and for any potential."""

from typing import TYPE_CHECKING

import sympy

from bftsym.symbolic import derivation
from bftsym.symbolic.formulas.parsing import Value
from bftsym.symbolic.potential import POISSON
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.symbols import nu

if TYPE_CHECKING:
    from bftsym.checking.table import Checks

__all__ = ["derive", "nu"]


class Derivation(derivation.Derivation):
    """The posterior of x = s − s*, exact through ν**order. Each result is worked out when it is first asked for.

    Attributes:
        order, potential, around, parameters, prior, route, shape: What was asked, and the potential's other symbols.
    """

    def check(self, digits: int | None = None, level: Value | None = None, **parameters: Value) -> "Checks":
        """Hold every result against numerics that do not use it, each coefficient to `digits` digits (30 by default).

        `level` is an energy to hold, as a number or a name. The potential's parameters are tried at the values given,
        and at others. The result is a sequence of rows with `passed` and `unchecked`, and prints as a table.
        """
        from bftsym.checking.derivation import checks_of
        from bftsym.checking.table import Checks

        options = {"digits": digits, "level": level}
        for name in options.keys() & set(map(str, self.parameters)):  # the potential's own names come first
            if options[name] is not None:
                parameters[name], options[name] = options[name], None
        with showing_progress(self._progress):
            wanted = 30 if options["digits"] is None else options["digits"]
            return Checks(checks_of(self, wanted, options["level"], parameters, self._request.force))


def derive(
    order: int = 2,
    potential: str | sympy.Expr = POISSON,
    route: str = "auto",
    shape: bool = False,
    *,
    around: Value = 0,
    prior: str = "brownian",
    force: bool = False,
    progress: bool = True,
) -> Derivation:
    """Derive the moments and cumulants of x = s − s* as series in `bftsym.nu`.

    Args:
        order: the highest power of ν. A shape term νᵃφᵇ has the order a + b/2.
        potential: U(x), as text or a SymPy expression. Other symbols are parameters.
        route: "langevin", "graphs", "operator", "loops", or "auto" for the fastest that can answer each question.
        shape: also offer the kernels that carry the shape of the ML curve.
        around: a minimum of U, with any positive curvature. Like U, it may hold parameters.
        prior: "brownian", the paper's, or "smooth": s″ = σ × noise, which has moments and cumulants alone.
        force: take on an order that would otherwise be refused as too slow.
        progress: show a bar on standard error once a result has taken two seconds.

    >>> derive(order=2).cumulant(2)
    nu**2/9 + nu
    """
    return Derivation(order, potential, route, shape, around=around, prior=prior, force=force, progress=progress)
