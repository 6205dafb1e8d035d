"""The smooth prior has no eigenproblem: its lowest graphs are integrated here, and an identity tests its loops."""

import itertools
from collections.abc import Callable, Iterator
from importlib import import_module
from math import factorial
from typing import Any

import mpmath
import numpy as np
from scipy.integrate import simpson

from bftsym.codegen.package import SHIPPED
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.prior import SMOOTH
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu
from bftsym.validation.check.comparison import Comparison, worst
from bftsym.validation.check.flat import AROUND, WELL
from bftsym.validation.check.shaped import STEP, STEPPED_DIGITS

ROUTE_ORDER = 3
FAR, CELLS = 60, 2400  # in τ, of which a message forgets e^(−z/√2)
SIGMA, RATE = 8**0.25, 8**-0.5  # with these ν = τ = 1, so that loop l is the coefficient of νˡ


def smooth_series(digits: int) -> Iterator[Comparison]:
    """A line is ν d(z), and a vertex −U⁽ᵏ⁾(0)/(√8 ν). Poisson's tadpoles cancel in the variance."""
    root = mpmath.sqrt(8)
    gaussian = mpmath.quad(lambda k: 1 / (k**4 + 1), [0, 1, mpmath.inf]) / mpmath.pi
    yield Comparison("smooth prior: nu over hbar", SMOOTH.variance, gaussian)
    third = -_over_z(lambda d, _: d**3) / root
    variance = _over_z(lambda d, twice: d**2 * twice) / (2 * root**2)
    poisson, quartic = Derivation(2, prior="smooth"), Derivation(3, "x^2/2 + x^4/24", prior="smooth")
    for n, value in enumerate((-variance / 2 - third / 6, variance, third), 1):  # the mean follows from ⟨eˣ⟩ = 1
        yield Comparison(f"smooth prior: cumulant {n} at nu^2", poisson.cumulant(n).coeff(nu, 2), value)
    fourth = -_over_z(lambda d, _: d**4) / root
    yield Comparison("smooth prior: a quartic's cumulant 4 at nu^3", quartic.cumulant(4).coeff(nu, 3), fourth)
    routes = (Derivation(ROUTE_ORDER, WELL, route, around=AROUND, prior="smooth") for route in ("graphs", "loops"))
    graphs, loops = (sum(d.cumulant(n).subs(nu, 1) for n in range(1, 5)) for d in routes)
    yield Comparison(f"smooth prior: graphs against loops, order {ROUTE_ORDER}", graphs, loops)


def shipped_smooth_loops(digits: int) -> Iterator[Comparison]:
    """On a flat curve they give the series. On any curve ∫ r* ⟨eˣ⟩ dt = ∫ r* dt, loop by loop."""
    name, highest = SHIPPED["smooth"]
    d, edges = Derivation(highest, prior="smooth"), np.linspace(-FAR, FAR, CELLS + 1)
    series = [coefficients(d.cumulant(n), highest)[1:] for n in range(1, highest + 2)]
    short = np.linspace(0, 6, CELLS + 1)
    rates = RATE * (2 + np.sin(np.column_stack([short[:-1], (short[:-1] + short[1:]) / 2, short[1:]])))
    for order in range(1, highest + 1):
        expand = import_module(f"bftsym.generated.{name}{order}").expand
        (terms,), _ = expand(SIGMA, edges, np.full((CELLS, 3), RATE), [0.0], step=STEP)
        pairs = [pair for row, exact in zip(terms, series, strict=False) for pair in zip(row, exact, strict=False)]
        yield worst(f"shipped {name}{order}: flat", pairs, STEPPED_DIGITS)
        terms = expand(SIGMA, short, rates, short, step=STEP)[0]
        mean, gained = (simpson(part * (2 + np.sin(short)), x=short) for part in (terms[:, 0, -1], _last_loop(terms)))
        yield Comparison(f"shipped {name}{order}: the mean keeps the count", mean, mean - gained, STEPPED_DIGITS)


def _last_loop(terms: np.ndarray) -> np.ndarray:
    """Of ⟨eˣ⟩ = exp(Σ κₙ/n!) at each time."""
    exponent = np.einsum("tnl,n->lt", terms, [1 / factorial(n + 1) for n in range(terms.shape[1])])
    loops: list[Any] = [1]
    for loop in range(1, terms.shape[2] + 1):
        loops.append(sum(j * exponent[j - 1] * loops[loop - j] for j in range(1, loop + 1)) / loop)
    return loops[-1]


def _over_z(integrand: Callable[[mpmath.mpf, mpmath.mpf], mpmath.mpf]) -> mpmath.mpf:
    """∫ dz of a function of d and of d convolved with itself, the transforms of √8/(k⁴ + 1) and of its square.

    In t, with z = exp(t − e^(−t)), both ends fall doubly exponentially and the trapezoid rule's error exponentially.
    """
    step, total = 3 / -mpmath.log(mpmath.eps), mpmath.mpf(0)
    for indices in (itertools.count(0), itertools.count(-1, -1)):
        for i in indices:
            z = mpmath.exp(i * step - (bend := mpmath.exp(-i * step)))
            a = z / mpmath.sqrt(2)
            envelope, (cos, sin) = mpmath.exp(-a), mpmath.cos_sin(a)
            d = envelope * (cos + sin)
            total += integrand(d, (3 * d + 2 * a * envelope * sin) / mpmath.sqrt(2)) * z * (1 + bend)
            if envelope**3 * z * (1 + bend) < mpmath.eps * abs(total):
                break
    return 2 * step * total
