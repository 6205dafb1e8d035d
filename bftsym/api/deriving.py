"""`bftsym.derive`: exact corrections to the posterior, at any order and for any potential."""

import sympy

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.potential import POISSON
from bftsym.symbolic.symbols import nu

__all__ = ["derive", "nu"]


def derive(
    order: int = 2,
    potential: str | sympy.Expr = POISSON,
    route: str = "auto",
    shape: bool = False,
    *,
    force: bool = False,
    progress: bool = True,
) -> Derivation:
    """Derive the moments and cumulants of x = s − s* as series in `bftsym.nu`.

    Args:
        order: the highest power of ν. A shape term νᵃφᵇ has the order a + b/2.
        potential: U(x) with U′(0) = 0 and U″(0) = 1, as text or a SymPy expression. Other symbols are parameters.
        route: "langevin", "graphs", "operator", or "auto" for the fastest that can answer each question.
        shape: also offer the kernels that carry the shape of the ML curve.
        force: take on an order that would otherwise be refused as too slow.
        progress: show a bar on standard error once a result has taken two seconds.

    >>> derive(order=2).cumulant(2)
    nu**2/9 + nu
    """
    return Derivation(order, potential, route, shape, force=force, progress=progress)
