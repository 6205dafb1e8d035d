"""What each route can answer in a few minutes, and the limits that hold even when it is forced."""

import numbers

import sympy
from flint import fmpz_mat

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.ring import SeriesRing

ROUTES = ("operator", "graphs", "langevin")  # fastest first
MAX_ORDER = 2000
MAX_DIAGRAM_ORDER = 12
MAX_MOMENTS = 2 * MAX_ORDER

# From `python -m benchmarks.derive`. A potential without odd powers has far fewer diagrams.
DIAGRAM_REACH = {"graphs": 6, "langevin": 5}
EVEN_DIAGRAM_REACH = {"graphs": 8, "langevin": 7}
KERNEL_REACH = {"graphs": 4, "langevin": 4}
OPERATOR_REACH = (250, 80, 35, 24, 16, 12, 8)  # by the dimension of the set of monomials at one order
POLYNOMIAL_OPERATOR_REACH = 500


class OutOfReach(ValueError):
    """The work would take too long, and was not forced."""


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """The value as an int, if it is one and in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < lowest:
        raise ValueError(f"{name} must be a whole number, {lowest} or more, not {value!r}")
    if highest is not None and int(value) > highest:
        raise ValueError(f"{name} is limited to {highest}; ask for less than {value}")
    return int(value)


def reach(route: str, potential: Potential, order: int) -> int:
    """The highest order of a flat curve's series that the route takes on, judged by the vertices of `order`."""
    degrees = potential.degrees(min(2 * order + 2, 24))
    if route != "operator":
        return (DIAGRAM_REACH if any(k % 2 for k in degrees) else EVEN_DIAGRAM_REACH)[route]
    dimension = _dimension({k: potential.taylor(k) for k in degrees})
    if dimension == 0 and max(degrees, default=0) <= 12:
        return POLYNOMIAL_OPERATOR_REACH
    return OPERATOR_REACH[min(dimension, len(OPERATOR_REACH) - 1)]


def _dimension(taylor: dict[int, sympy.Expr]) -> int:
    """A coefficient of order N has about N**dimension terms. For g x⁴ alone it has one, as for rational numbers."""
    ring = SeriesRing(taylor.values())
    rows = [[k - 2, *map(int, powers)] for k, c in taylor.items() for powers in ring.from_sympy(c).monoms()]
    return max(fmpz_mat(rows).rank() - 1, 0) if rows else 0


def require_reach(route: str, potential: Potential, order: int, force: bool) -> None:
    """Refuse an order that is too high, and name the route that can answer."""
    if order <= reach(route, potential, order) or (force and (route == "operator" or order <= MAX_DIAGRAM_ORDER)):
        return
    able = [other for other in ROUTES if order <= reach(other, potential, order)]
    ways_out = [f"the {able[0]} route can reach it (--route {able[0]})" if able else "ask for a lower order"]
    if route == "operator" or order <= MAX_DIAGRAM_ORDER:
        ways_out.append("use --force (force=True) and wait")
    elif not able:
        ways_out.append("force the operator route")
    raise OutOfReach(
        f"order {order} is too slow by the {route} route, which reaches order {reach(route, potential, order)} "
        f"for this potential; {', or '.join(ways_out)}"
    )


def require_kernel_reach(route: str, order: float, force: bool) -> None:
    """Refuse a shape kernel whose order a + b/2 is too high."""
    if order > (MAX_DIAGRAM_ORDER if force else KERNEL_REACH[route]):
        forcing = ", or use --force (force=True) and wait" if order <= MAX_DIAGRAM_ORDER else ""
        raise OutOfReach(
            f"shape kernels of order {order:g} are too slow: the graphs and langevin routes reach order "
            f"{KERNEL_REACH[route]}; ask for a lower order or for the flat series alone{forcing}"
        )
