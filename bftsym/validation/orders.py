"""The variance's error against ν for each order. Its slope is the first power of ν that the order leaves out.

Higher orders err by far less than any simulation's noise, so the slopes come from the sampler's lattice solved by
quadrature. The sampler checks that solution at the largest values of ν.
"""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bftsym.api.sampling import potential_slope, sample_field
from bftsym.runtime.arrays import Floats
from bftsym.sampler.draws import Draws
from bftsym.sampler.field import Shape, line_field
from bftsym.sampler.lattice import discretise
from bftsym.symbolic.potential import POISSON
from bftsym.validation.claims import Claim
from bftsym.validation.run import Run, mark_values
from bftsym.validation.theory import Theory
from bftsym.validation.transfer import lattice_cumulants

TESTED_ORDERS = 1, 2, 3
SAMPLED_NUS = 3  # values of ν, from the largest
SLOPE_TOLERANCE = 0.15  # for the order after the next; half an order more or less would be 0.5


@dataclass(frozen=True)
class Family:
    """φ = height · √ν · (1 − exp(−2z²)), which follows the scaling hypothesis."""

    name: str
    potential: str
    height: float
    nus: Floats

    def phi(self, nu: float) -> Shape:
        return lambda z: -self.height * nu**0.5 * np.expm1(-2 * z**2)

    def slope(self, order: int) -> float:
        return order + (0.5 if self.height else 1)

    def variance(self, nu: float) -> float:
        slope = potential_slope(self.potential)
        edges = np.arange(-400, 401) / 20  # the ends, 20τ away, move the variance by ν² exp(−20)
        return float(lattice_cumulants(discretise(line_field(nu, slope, self.phi(nu), 1e-6), edges), slope)[1])


@dataclass(frozen=True)
class Errors:
    family: Family
    exact: Floats
    series: dict[int, Floats]
    sampled: list[Draws[float]]


FAMILIES = (
    Family("Poisson, flat", POISSON, 0, 0.1 * 2.0 ** np.arange(5)),
    Family("x²/2 + x⁴/24, flat", "x^2/2 + x^4/24", 0, 0.025 * 2.0 ** np.arange(6)),
    Family("Poisson, φ ∝ √ν", POISSON, -1, 0.0125 * 2.0 ** np.arange(6)),
)


def orders(run: Run, families: tuple[Family, ...] = FAMILIES) -> list[Claim]:
    results = [_measure(run, family) for family in run.track(families, "families")]

    def paint(figure: Figure) -> None:
        for axes, errors in zip(figure.subplots(1, len(results), squeeze=False)[0], results, strict=True):
            _paint(axes, errors)

    run.draw("error_by_order", 4.3 * len(results), 4.4, paint)
    return [claim for errors in results for claim in _claims(errors)]


def _measure(run: Run, family: Family) -> Errors:
    series = {}
    for order in TESTED_ORDERS:
        theory = Theory(order, family.potential)
        series[order] = np.array([theory.cumulants(nu, family.phi(nu), 0.025)[1] for nu in family.nus])
    generator = run.generator(family.name)
    sampled = [
        sample_field(nu, family.potential, family.phi(nu), run.size(80_000), generator)
        for nu in family.nus[-SAMPLED_NUS:]
    ]
    return Errors(family, np.array([family.variance(nu) for nu in family.nus]), series, sampled)


def _claims(errors: Errors) -> list[Claim]:
    family, last = errors.family, errors.sampled[-1]
    name = f"{family.name}, ν = {family.nus[-1]:g}: variance by quadrature"
    claims = [Claim(name, errors.exact[-1], last.variance, last.variance_error, last.mesh_bias * last.variance)]
    for order, series in errors.series.items():
        slope = np.polyfit(np.log(family.nus[:2]), np.log(np.abs(series - errors.exact)[:2]), 1)[0]
        name = f"{family.name}: slope of order {order}'s error"
        claims.append(Claim(name, family.slope(order), slope, 0, SLOPE_TOLERANCE))
    return claims


def _paint(axes: Axes, errors: Errors) -> None:
    nus = errors.family.nus
    variance, noise = np.array([(draws.variance, draws.variance_error) for draws in errors.sampled]).T
    for order, series in errors.series.items():
        error, slope, colour = np.abs(series - errors.exact), errors.family.slope(order), f"C{order - 1}"
        axes.loglog(nus, error, "o", color=colour, fillstyle="none", markersize=8)
        axes.loglog(nus, error[0] * (nus / nus[0]) ** slope, color=colour, label=f"order {order}: slope {slope:g}")
        seen = np.abs(series[-SAMPLED_NUS:] - variance)
        clear = error[-SAMPLED_NUS:] > 3 * noise
        axes.errorbar(nus[-SAMPLED_NUS:][clear], seen[clear], noise[clear], fmt=".", color=colour, capsize=2)
    axes.plot([], [], "ko", fillstyle="none", label="against quadrature")
    axes.plot([], [], "k.", label="against the sampler, above its noise")
    mark_values(axes, nus)
    axes.set(xlabel="ν", ylabel="|error of the variance|", title=errors.family.name)
    axes.legend(fontsize=8, loc="lower right")
