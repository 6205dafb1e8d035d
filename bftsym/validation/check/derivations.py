"""A few derivations that between them use every feature. Only the first has the curvature 1, or two vertices alike."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from bftsym.checking import flat, printed, shape, sums
from bftsym.checking.comparison import Check, Unchecked
from bftsym.checking.derivation import Group, rows_of, trials_of
from bftsym.checking.diagrams import diagrams
from bftsym.symbolic.derivation import Derivation

WELL = {"potential": "x - 2*log(x)", "around": 2}
FAMILY = {"potential": "k*(x - m)^2/2 + a*(x - m)^3 + (x - m)^4/(1 + k) + a", "around": "m"}
SERIES_GROUPS = flat.cumulants, flat.moments, flat.expectations
KERNEL_GROUPS = shape.kernels, shape.kernel_integrals


class Sample(NamedTuple):
    """The arguments of `derive`, and the groups of `d.check()` that tell something new there."""

    order: int
    options: dict[str, Any]
    groups: tuple[Group, ...]

    def rows(self, digits: int) -> Iterator[Check]:
        """The worst of each group. Nothing may go unchecked here, but for what is never tried."""
        d = Derivation(self.order, **self.options)
        route = "" if d.route == "auto" else f" by {d.route}"
        label = f"{'smooth, ' * (d.prior == 'smooth')}order {d.order}{route}"
        trial = trials_of(d, digits)[-1]
        for group in self.groups:
            found = list(rows_of(trial, group))
            rows = [row for row in found if isinstance(row, Check)]
            rows += [
                Check(str(row), "nan", "nan", 0, digits) for row in found if isinstance(row, Unchecked) and row.refused
            ]
            worst = min(rows, key=lambda row: max(row.digits - row.required, -1))
            yield worst._replace(name=f"{label}: {worst.name.partition(', worst')[0]}, worst of {len(rows)} rows")


SAMPLES = {
    "paper": Sample(2, {}, (*SERIES_GROUPS, flat.energies, flat.correlator)),
    "operator": Sample(20, {"potential": "exp(2*x) - 2*x"}, (*SERIES_GROUPS, flat.energies)),
    "correlator": Sample(8, WELL, (flat.correlator,)),
    "sums": Sample(4, WELL, (sums.sums,)),
    "parameters": Sample(4, FAMILY, (*SERIES_GROUPS, flat.energies, flat.correlator, printed.module)),
    "powers": Sample(3, {"potential": "x^2*k^2 + a^3*x^3*(1 + k)^2 + x^4*exp(3*a)/(2 + a)^2"}, (flat.cumulants,)),
    "graphs": Sample(4, WELL | {"route": "graphs"}, (*SERIES_GROUPS, flat.correlator)),
    "langevin": Sample(4, WELL | {"route": "langevin"}, (flat.cumulants, flat.correlator)),
    "loops": Sample(4, WELL | {"route": "loops"}, (flat.cumulants,)),
    "kernels": Sample(
        3, {"potential": "exp(3*x/2) - 3*x/2", "shape": True}, (*KERNEL_GROUPS, diagrams, printed.module)
    ),
    "langevin_kernels": Sample(3, WELL | {"route": "langevin", "shape": True}, (shape.kernel_integrals, diagrams)),
    "kernels_with_parameters": Sample(
        2, FAMILY | {"route": "langevin", "shape": True}, (*KERNEL_GROUPS, printed.module)
    ),
    "smooth_graphs": Sample(3, WELL | {"prior": "smooth", "route": "graphs"}, (flat.cumulants,)),
    "smooth_loops": Sample(2, WELL | {"prior": "smooth"}, (*SERIES_GROUPS, sums.sums)),
}
