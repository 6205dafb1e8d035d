"""The module that `bftsym generate` prints for a derivation, run as plain Python so that nothing waits for numba."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from flint import arb, fmpq

from bftsym.checking.comparison import Comparison, Unchecked, worst_of
from bftsym.checking.direct import FIT_DECIMALS, Direct, Side, Stretch, by_powers
from bftsym.checking.evaluation import Evaluation
from bftsym.checking.flat import CHECKED_LAGS
from bftsym.checking.oscillator import levels_within
from bftsym.checking.shape import layouts, shuffled
from bftsym.checking.trial import Found, Trial, terms_of
from bftsym.codegen.module import printed_module
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.spectrum.precision import ball
from bftsym.symbolic.symbols import positions, rational, z

FLOAT_DIGITS, STEPPED_DIGITS = 12, 7  # of a formula in floats, and of code that steps along z
MAX_FLOAT_EXPONENT = 250  # in decimals either way, with room for what a sum holds on its way
PRINTED_MOMENTS = 4  # and as many cumulants
# φ is 1, −1 (a gap) and −1/2 between these edges in ωz, and 0 outside them.
PHI_EDGES, PHI_STEPS = [fmpq(edge, 10) for edge in (-5, -2, 0, 4)], [fmpq(1), fmpq(-1), fmpq(-1, 2)]
SAMPLES_PER_TAU = 100  # in each unit of ωz, on the coarsest of three grids


def module(trial: Trial) -> Found:
    """Each function against the exact result, which the other rows hold. The filters meet the direct solution too."""
    d, count = trial.derivation, max(PRINTED_MOMENTS, trial.derivation.order * trial.derivation.shape)
    parts = ["series", *["kernels", "shape"] * _offers(d.kernel_indices), *["correlator"] * _offers(d.correlator_terms)]
    try:
        functions = _plain(d, tuple(parts), count)
    except ValueError as refusal:
        if not str(refusal).startswith(("numba cannot evaluate", "a coefficient is too large")):
            raise
        yield Unchecked("the printed module", f"there is none, as {refusal}", refused=True)
        return
    last = [float(trial.values[parameter]) for parameter in d.parameters]
    rows = []
    for kind, n in ((kind, n) for kind in ("cumulant", "moment") for n in range(1, count + 1)):
        for point, exact, unit in _ladder(getattr(d, kind)(n), trial.values):
            rows.append(_row(f"printed series, {kind}_{n}", functions[f"{kind}_{n}"](point, *last), exact, unit))
    yield worst_of("printed series", rows)
    if "correlator" in parts:
        rows = []
        for lag in (rational(lag) / trial.well.frequency for lag in CHECKED_LAGS):
            for point, exact, unit in _ladder(d.correlator().expr, {**trial.values, z: lag}):
                rows.append(_row("printed correlator", functions["correlator"](point, float(lag), *last), exact, unit))
        yield worst_of("printed correlator", rows)
    if "kernels" in parts and d.kernel_indices():
        yield worst_of("printed kernels", list(_kernels(trial, functions, last)))
        yield from _filters(trial, functions["cumulants_of_shape"], last, count)


def sides(size: fmpq) -> tuple[Side, Side]:
    """The curve with steps, its φ multiplied by `size`."""
    stretches = [
        Stretch(1 + size * phi, end - start) for phi, (start, end) in zip(PHI_STEPS, pairwise(PHI_EDGES), strict=True)
    ]
    return tuple(stretches[: PHI_EDGES.index(fmpq(0))]), tuple(stretches[PHI_EDGES.index(fmpq(0)) :][::-1])


def steps(points: np.ndarray) -> np.ndarray:
    """Its φ."""
    return np.array([0, *map(float, PHI_STEPS), 0])[np.searchsorted([*map(float, PHI_EDGES)], points)]


def stepped_cumulants(well: Potential, order: int, decimals: int, count: int, smaller: int = 0) -> list[arb]:
    """Of x − around on that curve, through this order, at ν = 10**-decimals.

    With ν and φ² in proportion to t², a term of order a + b/2 goes as t^(2a + b).
    """
    point, levels = sympy.Integer(10) ** -decimals, levels_within(0, 0, order)

    def measure(t: sympy.Rational) -> list[arb]:
        return Direct(well, point * t**2, levels).cumulants(*sides(fmpq(t.p, t.q)), count)

    return [sum(terms, arb(0)) for terms in by_powers(measure, 2 * order, smaller)]


def filtered(function: Any, point: float, frequency: float, last: list[float]) -> np.ndarray:
    """`cumulants_of_shape` on that curve. Richardson's extrapolation takes out the errors in dz² and dz³."""
    found = []
    for samples in (SAMPLES_PER_TAU, 2 * SAMPLES_PER_TAU, 4 * SAMPLES_PER_TAU):
        grid, dz = np.linspace(-0.6, 0.6, 12 * samples // 10 + 1, retstep=True)
        found.append(function(point, (steps(grid - dz / 2) + steps(grid + dz / 2)) / 2, dz / frequency, *last))
    return (found[0] - 12 * found[1] + 32 * found[2]) / 21


def _kernels(trial: Trial, functions: dict[str, Any], last: list[float]) -> Iterator[Comparison]:
    d = trial.derivation
    for index in d.kernel_indices():
        name, formula = "k_{}_{}_{}".format(*index), d.kernel(*index).expr
        for left, _, points in layouts(index[2], trial.well.frequency):
            value = Evaluation({**trial.values, **dict(zip(positions(index[2]), points, strict=True))})
            found = functions[name](*map(float, shuffled(points, len(left))), *last)
            yield _row(f"printed kernels, {name}", found, value(formula), value.size(formula))


def _filters(trial: Trial, function: Any, last: list[float], count: int) -> Iterator[Comparison]:
    """A constant φ leaves them no error, so that every term counts. Steps test the order of their stages."""
    d, point, value = trial.derivation, sympy.Integer(10) ** -trial.smallness, Evaluation(trial.values)
    terms = {(n, a, 0): c for n in range(1, count + 1) for a, c in terms_of(d.cumulant(n)).items()}
    terms |= {index: d.kernel_integral(*index) for index in d.kernel_indices()}
    rows, units = [], {}
    for phi in (sympy.Integer(5), sympy.Rational(-3, 4)):
        for n, found in enumerate(function(float(point), np.full(3, float(phi)), 0.1, *last), 1):
            own = [value(c * point**a * phi**b) for (m, a, b), c in terms.items() if m == n]
            units[n] = sum(map(abs, own), arb(0)) + ball(point * trial.variance) ** (n / 2) / 1000
            rows.append(_row(f"printed filters, constant phi, cumulant {n}", found, sum(own, arb(0)), units[n]))
    yield worst_of("printed filters, constant phi", rows)
    direct = stepped_cumulants(trial.well, d.order, trial.smallness, count, FIT_DECIMALS * (trial.refinement - 1))
    found = filtered(function, float(point), float(trial.well.frequency), last)
    direct[0] += ball(trial.well.around)
    rows = [
        _row(f"printed filters, steps, cumulant {n}", found[n - 1], direct[n - 1], units[n], STEPPED_DIGITS)
        for n in units
    ]
    yield worst_of("printed filters, steps", rows)


def _ladder(series: sympy.Expr, values: Mapping) -> Iterator[tuple[float, arb, arb]]:
    """Values of ν at which each term is as large as the next, with the sum there and the sum of the terms' sizes."""
    value = Evaluation(values)
    terms = {a: (value(c), value.size(c)) for a, c in sorted(terms_of(series).items()) if 0 not in value.size(c)}
    bits = {a: float(size.log_base(2)) for a, (_, size) in terms.items()}
    for exponent in sorted({round((bits[a] - bits[b]) / (b - a)) for a, b in pairwise(bits)} | {-1}):
        reached = max((own + a * exponent for a, own in bits.items()), default=0)
        if max(abs(exponent), abs(reached)) * math.log10(2) < MAX_FLOAT_EXPONENT:
            total, size = (
                sum((pair[i] * arb(2) ** (a * exponent) for a, pair in terms.items()), arb(0)) for i in (0, 1)
            )
            yield 2.0**exponent, total, size


def _row(name: str, found: float, exact: arb, unit: arb, digits: int = FLOAT_DIGITS) -> Comparison:
    return Comparison(name, float(found), exact, digits, digits, unit)


def _offers(result: Any) -> bool:
    try:
        result()
    except ValueError:  # the rows of that result say why, or fail
        return False
    return True


@lru_cache(maxsize=1)  # the trials of one check share it
def _plain(derivation: Derivation, parts: tuple[str, ...], count: int) -> dict[str, Any]:
    names: dict[str, Any] = {}
    exec(printed_module(derivation, parts, count), names)
    for name, value in names.items():
        if type(value).__module__.startswith("numba"):
            names[name] = value.__wrapped__
    return names
