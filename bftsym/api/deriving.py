"""`bftsym.derive`: exact corrections to the posterior, at any order and for any potential."""

import sympy

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.formulas.parsing import Value
from bftsym.symbolic.potential import POISSON
from bftsym.symbolic.symbols import nu

__all__ = ["derive", "nu"]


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
