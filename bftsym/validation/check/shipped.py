"""The shipped formulas and Brownian loops, as numba compiles them, against the direct solution."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib import import_module
from operator import methodcaller
from typing import Any

import numpy as np
import sympy
from flint import arb, fmpq

from bftsym.checking.comparison import Comparison, Unchecked, worst
from bftsym.checking.direct import Direct, by_powers
from bftsym.checking.oscillator import levels_within
from bftsym.checking.printed import FLOAT_DIGITS, STEPPED_DIGITS, filtered, sides, stepped_cumulants, steps
from bftsym.checking.shape import layouts
from bftsym.codegen.package import PAPER_ORDER, SHIPPED, drift, package_folder, package_sources
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.spectrum.eigenproblem import moments_of
from bftsym.symbolic.spectrum.precision import ball

# In τ; a border's effect falls as e^(−BROWNIAN_HALF_LENGTH), and Runge and Kutta's error as ODE_STEP⁴.
BROWNIAN_HALF_LENGTH, ODE_STEP = 45, 0.002
CELL_COUNTS = (900, 90_000)  # long records may run other code than short ones
PRINTING_SYMPY = "1.14."  # wrote the shipped code; another version may order the terms of a sum otherwise
BASIS_LEVELS = range(36)  # of the oscillator; enough for 12 digits of five loops, with weights from 0 to 2


def shipped_formulas(digits: int) -> Iterator[Comparison]:
    """The series, the correlator, the kernels and the filters, at ν = 1."""
    well, lag = Potential(), fmpq(1, 4)
    solution = cache(lambda nu: Direct(well, nu, levels_within(0, 0, PAPER_ORDER), range(PAPER_ORDER + 1)))

    def summed(measure: Callable[[Direct], Sequence[arb]], order: int = PAPER_ORDER) -> list[arb]:
        return [sum(terms[:order], arb(0)) for terms in by_powers(lambda nu: measure(solution(nu)), PAPER_ORDER)]

    flat = summed(lambda s: [*s.flat_cumulants(4), *moments_of(s.points, s.weights, 4)[1:]])
    values = [getattr(_shipped("series"), f"{kind}_{n}")(1.0) for kind in ("cumulant", "moment") for n in range(1, 5)]
    yield worst("shipped series", zip(values, flat, strict=True), FLOAT_DIGITS)
    (direct,) = summed(lambda s: [s.correlator(lag)])
    yield Comparison("shipped correlator", _shipped("correlator").correlator(1.0, -float(lag)), direct, FLOAT_DIGITS)
    for b in (1, 2):
        responses = {
            tuple(map(float, z)): summed(methodcaller("response", left, right, 2), order=1)
            for left, right, z in layouts(b, sympy.S.One)
        }
        for n in (1, 2):
            function = getattr(_shipped("kernels"), name := f"k_{n}_1_{b}")
            yield worst(f"shipped {name}", ((function(*z), k[n - 1]) for z, k in responses.items()), FLOAT_DIGITS)
    found = filtered(_shipped("shape").cumulants_of_shape, 1.0, 1.0, [])
    yield worst("shipped filters", zip(found, stepped_cumulants(well, PAPER_ORDER, 0, 4), strict=True), STEPPED_DIGITS)


def shipped_loops(digits: int) -> Iterator[Comparison]:
    """Every term of every cumulant and of the log integral. With σ² = 2 and τ = 1, loop l is the coefficient of νˡ."""
    name, highest = SHIPPED["brownian"]
    well, curve = Potential(), sides(fmpq(1))

    def measure(nu: sympy.Rational) -> list[arb]:
        solution = Direct(well, nu, BASIS_LEVELS)
        return [*solution.cumulants(*curve, highest + 1), ball(nu) * solution.log_integral(*curve, 2)]

    *direct, integral = by_powers(measure, highest)
    for order in range(1, highest + 1):
        expand = _shipped(f"{name}{order}").expand
        pairs: list[tuple[float, arb]] = []
        for cells in CELL_COUNTS:
            edges = np.linspace(-BROWNIAN_HALF_LENGTH, BROWNIAN_HALF_LENGTH, cells + 1)
            weights = np.repeat(1 + steps((edges[1:] + edges[:-1]) / 2), 3).reshape(-1, 3) / 2
            (terms,), shaped = expand(np.sqrt(2), edges, weights, [0.0], step=ODE_STEP)
            fewer = cells - cells // BROWNIAN_HALF_LENGTH  # 2 τ shorter, so that the energy does not cancel
            flat = expand(np.sqrt(2), edges[: fewer + 1], np.full((fewer, 3), 0.5), [], step=ODE_STEP)[1]
            for found, wanted in zip([shaped - flat, *terms], [integral, *direct], strict=False):
                pairs += zip(found, wanted[:order], strict=True)
        yield worst(f"shipped {name}{order}", pairs, STEPPED_DIGITS)


def shipped_sources(digits: int) -> Iterator[Comparison | Unchecked]:
    """The engine still prints the shipped code, so the rows on that code hold the printers too."""
    sources = package_sources()
    stale = sorted(drift(package_folder(), sources).keys() & sources.keys())
    if stale and not sympy.__version__.startswith(PRINTING_SYMPY):
        yield Unchecked("the shipped sources", f"SymPy {sympy.__version__} prints {', '.join(stale)} differently")
        return
    name = "shipped sources: files that the engine prints again" + f", all but {', '.join(stale)}" * bool(stale)
    yield Comparison(name, sympy.Integer(len(sources)), len(sources) - len(stale), FLOAT_DIGITS, FLOAT_DIGITS)


def _shipped(name: str) -> Any:
    return import_module(f"bftsym.generated.{name}")
