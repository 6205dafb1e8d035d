"""Kernels, printed code and loops against the direct solution of `transfer.py`."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from itertools import combinations, pairwise
from math import factorial
from typing import Any

import numpy as np
import sympy
from flint import arb, fmpq

from bftsym.codegen.module import module_source
from bftsym.codegen.package import PAPER_ORDER, SHIPPED
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.symbols import nu, rational
from bftsym.validation.check.comparison import Comparison, worst
from bftsym.validation.check.transfer import Side, Stretch, Transfer, by_powers

FLOAT_DIGITS, STEPPED_DIGITS = 12, 7  # of a formula in floats, and of code that steps along z
SMALL = fmpq(1, 10**20)  # the size of φ in finite differences
KERNEL_ORDER = 3
POINTS = [tuple(fmpq(z, 4) for z in point) for point in ((1,), (-2,), (1, 2), (-2, 1), (-1, -2))]
# φ is 1, −1 (a gap) and −1/2 between these edges, and 0 outside them.
EDGES, PHI = [fmpq(z, 10) for z in (-5, -2, 0, 4)], [fmpq(1), fmpq(-1), fmpq(-1, 2)]
FAR, STEP = 45, 0.002  # in τ; a border's effect falls as e^(−FAR), and Runge and Kutta's error as STEP⁴
CELL_COUNTS = (900, 90_000)  # long records may run other code than short ones
SAMPLES = 20_001  # of φ from z = −1 to 1, for the filters, whose error falls as the step's square


def kernels(digits: int) -> Iterator[Comparison]:
    """Those of one and two arguments, derived afresh and as shipped."""
    d, shipped = Derivation(KERNEL_ORDER, shape=True), Derivation(PAPER_ORDER, shape=True).kernel_indices()
    langevin = Derivation(KERNEL_ORDER, route="langevin", shape=True)
    direct = {z: by_powers(partial(_response, z=z), KERNEL_ORDER - 1) for z in POINTS}
    for n, a, b in (index for index in d.kernel_indices() if index[2] <= 2):
        values = {z: direct[z][n - 1][a - 1] for z in POINTS if len(z) == b}
        forms = d.kernel(n, a, b), langevin.kernel(n, a, b)
        pairs = ((form(*map(rational, z)), v) for form in forms for z, v in values.items())
        yield worst(f"k[{n},{a},{b}] by graphs and langevin", pairs, FLOAT_DIGITS)
        if (n, a, b) in shipped:
            function = getattr(_shipped("kernels"), name := f"k_{n}_{a}_{b}")
            yield worst(f"shipped {name}", ((function(*map(float, z)), v) for z, v in values.items()), FLOAT_DIGITS)


def printed_code(digits: int) -> Iterator[Comparison]:
    """The shipped series, correlator and filters at ν = 1, and a module with parameters that is printed afresh."""
    flat = [sum(terms) for terms in by_powers(lambda solution: solution.flat(4), PAPER_ORDER)]
    names = [f"{kind}_{n}" for kind in ("cumulant", "moment") for n in range(1, 5)]
    values = [getattr(_shipped("series"), name)(1.0) for name in names]
    yield worst("shipped series", zip(values, flat, strict=True), FLOAT_DIGITS)

    (terms,) = by_powers(lambda solution: [solution.correlator(fmpq(1, 4))], PAPER_ORDER)
    yield Comparison("shipped correlator", _shipped("correlator").correlator(1.0, -0.25), sum(terms), FLOAT_DIGITS)

    z, dz = np.linspace(-1, 1, SAMPLES, retstep=True)
    filtered = _shipped("shape").cumulants_of_shape(1.0, (_phi(z - dz / 2) + _phi(z + dz / 2)) / 2, dz)
    shaped = [whole + first for whole, (first,) in zip(flat[:4], by_powers(_through_phi_squared, 1), strict=True)]
    yield worst("shipped filters", zip(filtered, shaped, strict=True), STEPPED_DIGITS)

    module: dict[str, Any] = {}
    exec(module_source(6, potential := "k*x^2/2 + a*x^3 + x^4/(1 + k)", count=2), module)
    series = Derivation(6, potential).cumulant(2).subs({nu: sympy.S.Half, "a": sympy.Rational(3, 4), "k": 3})
    yield Comparison("a fresh module against its series", module["cumulant_2"](0.5, 0.75, 3), series, FLOAT_DIGITS)


def shipped_loops(digits: int) -> Iterator[Comparison]:
    """Every term of every cumulant and of the log integral. With σ² = 2 and τ = 1, loop l is the coefficient of νˡ."""
    name, highest = SHIPPED["brownian"]
    sides = _sides(fmpq(1))
    *direct, integral = by_powers(
        lambda s: [*s.cumulants(*sides, highest + 1), s.nu * s.log_integral(*sides, 2)], highest
    )
    for order in range(1, highest + 1):
        expand = _shipped(f"{name}{order}").expand
        pairs: list[tuple[float, arb]] = []
        for cells in CELL_COUNTS:
            edges = np.linspace(-FAR, FAR, cells + 1)
            weights = np.repeat(1 + _phi((edges[1:] + edges[:-1]) / 2), 3).reshape(-1, 3) / 2
            (terms,), shaped = expand(np.sqrt(2), edges, weights, [0.0], step=STEP)
            fewer = cells - cells // FAR  # 2 τ shorter, so that the energy does not cancel
            flat = expand(np.sqrt(2), edges[: fewer + 1], np.full((fewer, 3), 0.5), [], step=STEP)[1]
            for found, wanted in zip([shaped - flat, *terms], [integral, *direct], strict=False):
                pairs += zip(found, wanted[:order], strict=True)
        yield worst(f"shipped {name}{order}", pairs, STEPPED_DIGITS)


def _shipped(name: str) -> Any:
    return import_module(f"bftsym.generated.{name}")


def _response(solution: Transfer, z: Sequence[fmpq]) -> list[arb]:
    """The mixed difference of each cumulant in the areas of spikes of φ at the points z, over b!."""
    total = [arb(0)] * KERNEL_ORDER
    for spikes in (chosen for size in range(len(z) + 1) for chosen in combinations(z, size)):
        left, right = (_spiked([abs(point) for point in spikes if point * side > 0]) for side in (-1, 1))
        share = (-1) ** (len(z) - len(spikes)) / SMALL ** len(z) / factorial(len(z))
        total = [t + share * c for t, c in zip(total, solution.cumulants(left, right, KERNEL_ORDER), strict=True)]
    return total


def _spiked(distances: list[fmpq]) -> Side:
    gaps = (far - near for far, near in pairwise([*sorted(distances, reverse=True), fmpq(0)]))
    return tuple(stretch for gap in gaps for stretch in (Stretch(SMALL, fmpq(0)), Stretch(fmpq(1), gap)))


def _through_phi_squared(solution: Transfer) -> list[arb]:
    """The terms in φ and φ² of cumulants 1 to 4, by central differences in the size of φ."""
    values = zip(*(solution.cumulants(*_sides(size * SMALL), 4) for size in (-1, 0, 1)), strict=True)
    return [(up - down) / (2 * SMALL) + (up - 2 * flat + down) / (2 * SMALL**2) for down, flat, up in values]


def _sides(size: fmpq) -> tuple[Side, Side]:
    stretches = [Stretch(1 + size * phi, end - start) for phi, (start, end) in zip(PHI, pairwise(EDGES), strict=True)]
    return tuple(stretches[: EDGES.index(fmpq(0))]), tuple(stretches[EDGES.index(fmpq(0)) :][::-1])


def _phi(z: np.ndarray) -> np.ndarray:
    return np.array([0, *map(float, PHI), 0])[np.searchsorted([*map(float, EDGES)], z)]
