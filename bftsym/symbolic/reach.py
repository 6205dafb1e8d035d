"""What each route can answer in a quarter of an hour, and the limits that hold even when it is forced."""

import numbers
from dataclasses import dataclass

import sympy
from flint import fmpz_mat

from bftsym.symbolic.potential import Potential
from bftsym.symbolic.prior import BROWNIAN, Prior
from bftsym.symbolic.ring import SeriesRing

ROUTES = ("operator", "loops", "graphs", "langevin")  # fastest first
GENERAL_ROUTES = ("loops", "graphs")  # those that serve every prior
DIAGRAM_ROUTES = ("graphs", "langevin")
MAX_ORDER = 2000
MAX_DIAGRAM_ORDER = 12
MAX_MOMENTS = 2 * MAX_ORDER
MAX_LEVEL = 10**6
MAX_DIGITS = 1000

# From `python -m benchmarks.derive --far`. A potential without odd powers has far fewer diagrams, so their reach is a
# pair: for any potential, and for an even one. That of a recursion falls with `_dimension`, and is listed by it.
ORDER_LIMITS = {
    ("brownian", "operator", "series"): (500, 80, 35, 24, 16, 12, 8),
    ("brownian", "operator", "symbolic level"): (100, 35, 24, 16, 12, 8, 6),
    ("brownian", "operator", "correlator"): (40, 24, 14, 10, 8, 6, 5),
    ("brownian", "loops", "series"): (12, 12, 10, 8),
    ("brownian", "graphs", "series"): (7, 8),
    ("brownian", "graphs", "list of diagrams"): (6, 8),
    ("brownian", "graphs", "correlator"): (5, 7),
    ("brownian", "langevin", "series"): (6, 7),
    ("brownian", "langevin", "list of diagrams"): (5, 7),
    ("brownian", "langevin", "correlator"): (5, 7),
    ("smooth", "loops", "series"): (8, 8, 7, 6),
    ("smooth", "graphs", "series"): (4, 6),
}
KERNEL_ORDER_LIMIT = 5
MAX_COSTED_DEGREE = 24  # higher vertices do not change the cost's growth


class OutOfReach(ValueError):
    """The work would take too long, and was not forced."""


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """The value as an int, if it is one and in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < lowest:
        raise ValueError(f"{name} must be a whole number, {lowest} or more, not {value!r}")
    if highest is not None and int(value) > highest:
        raise ValueError(f"{name} is limited to {highest}; ask for less than {value}")
    return int(value)


@dataclass(frozen=True)
class Request:
    """What is to be derived. Its `work` is one of those in `ORDER_LIMITS`."""

    potential: Potential
    order: int
    prior: Prior
    force: bool

    def reach(self, route: str, work: str = "series") -> int:
        """The highest order that the route takes on, judged by the vertices of this order; 0 if it has no answer."""
        table = ORDER_LIMITS.get((self.prior.name, route, work), (0, 0))
        degrees = self.potential.degrees(min(2 * self.order + 2, MAX_COSTED_DEGREE))
        if route in DIAGRAM_ROUTES:
            return table[not any(k % 2 for k in degrees)]
        dimension = _dimension({k: self.potential.taylor(k) for k in degrees})
        return table[min(dimension, len(table) - 1)]

    def require(self, route: str, work: str = "series") -> None:
        """Refuse an order that is too high, and name the route that can answer."""
        can_force = route not in DIAGRAM_ROUTES or self.order <= MAX_DIAGRAM_ORDER
        if self.order <= (reach := self.reach(route, work)) or (self.force and can_force):
            return
        able = [other for other in ROUTES if self.order <= self.reach(other, work)]
        ways_out = [f"the {able[0]} route can reach it (--route {able[0]})" if able else "ask for a lower order"]
        if can_force or not able:
            ways_out.append("use --force (force=True) and wait" if can_force else "force the route auto")
        raise OutOfReach(
            f"order {self.order} is too slow by the {route} route, which reaches order {reach} for this potential"
            f"{'' if work == 'series' else f' with a {work}'}; {', or '.join(ways_out)}"
        )

    def require_kernels(self, order: float) -> None:
        """Refuse a shape kernel whose order a + b/2 is too high."""
        if order > (MAX_DIAGRAM_ORDER if self.force else KERNEL_ORDER_LIMIT):
            forcing = ", or use --force (force=True) and wait" if order <= MAX_DIAGRAM_ORDER else ""
            raise OutOfReach(
                f"shape kernels of order {order:g} are too slow: the graphs and langevin routes reach order "
                f"{KERNEL_ORDER_LIMIT}; ask for a lower order or for the flat series alone{forcing}"
            )

    def require_brownian(self, result: str) -> None:
        """Refuse what is derived for the Brownian prior alone."""
        if self.prior != BROWNIAN:
            raise ValueError(
                f"the {self.prior.name} prior has no {result}: it gives moments and cumulants on a flat curve, by the "
                f"routes {' and '.join(GENERAL_ROUTES)}, and the loops about any curve (generate --loops)"
            )


def _dimension(taylor: dict[int, sympy.Expr]) -> int:
    """A coefficient of order N has about N**dimension terms. For g x⁴ alone it has one, as for rational numbers."""
    ring = SeriesRing(taylor.values())
    rows = [[k - 2, *map(int, powers)] for k, c in taylor.items() for powers in ring.from_sympy(c).monoms()]
    return max(fmpz_mat(rows).rank() - 1, 0) if rows else 0
