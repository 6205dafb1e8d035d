"""From text to derivatives: each function and each sign of the grammar, against the values of mpmath's own."""

from collections.abc import Callable, Iterator
from typing import Any

import mpmath as mp
import numpy as np
import sympy

from bftsym.checking.comparison import Comparison, worst
from bftsym.codegen.likelihoods import likelihood_fields
from bftsym.symbolic.formulas.parsing import FUNCTIONS, parse
from bftsym.symbolic.formulas.taylor import taylor_series
from bftsym.validation.check.sites import SITE_DIGITS

TAYLOR_DIGITS, TAYLOR_DEGREE, LIKELIHOOD_DEGREE = 20, 3, 6
MPMATH_NAMES = {"lgamma": "loggamma"}
# Each text, and the same as a function. Their poles at 0 cancel.
FORMULAS: dict[str, Callable[[Any], Any]] = {
    "−2.5e-1·x² + --x × 3^x/(2 - x)**-3 - .5*pi^e": lambda x: -x * x / 4 + x * 3**x * (2 - x) ** 3 - mp.pi**mp.e / 2,
    "abs(x - x^2)^2 + (x^4 + x^5)^(1/2)": lambda x: (x - x * x) ** 2 + x * x * mp.sqrt(1 + x),
    "x*(cot(x) + 2*csc(x) + 4*coth(x) + 8*csch(x))": (
        lambda x: x * (mp.cot(x) + 2 * mp.csc(x) + 4 * mp.coth(x) + 8 * mp.csch(x))
    ),
    "x*(tan(x + pi/2) + 2*sec(x + pi/2))": lambda x: x * (mp.tan(x + mp.pi / 2) + 2 * mp.sec(x + mp.pi / 2)),
    "x*gamma(x - 1)*exp(x)*(3 + x)/sqrt(4 + x)": lambda x: x * mp.gamma(x - 1) * mp.exp(x) * (3 + x) / mp.sqrt(4 + x),
}
# Between them they use each rule of differentiation. The quantity rises as exp(growth × s), or linearly for 0.
OWN_LIKELIHOODS: list[tuple[str, Callable[..., Any], str, float]] = [
    (
        "y*s^3 - log(n + 3*exp(-2*s)) + n^s + loggamma(n + y)",
        lambda s, y, n: y * s**3 - mp.log(n + 3 * mp.exp(-2 * s)) + n**s + mp.loggamma(n + y),
        "3*exp(s/4)",
        0.25,
    ),
    ("-(n + s)^(y/3) - log(2 - exp(s))", lambda s, y, n: -((n + s) ** (y / 3)) - mp.log(2 - mp.exp(s)), "2*s - 1", 0),
]


def taylor_coefficients(digits: int) -> Iterator[Comparison]:
    """Of every function that a potential may hold, and of formulas with poles."""
    around, pairs = sympy.Rational(1, 3), []
    for name in sorted(FUNCTIONS.keys() - {"Abs", "abs"}):
        function, shift = getattr(mp, MPMATH_NAMES.get(name, name.replace("arc", "a"))), int(name.endswith("cosh"))
        pairs += _coefficients(f"{name}({shift} + x)", function, around, shift)
    yield worst("Taylor series of each function", pairs, TAYLOR_DIGITS)
    pairs = [pair for text, function in FORMULAS.items() for pair in _coefficients(text, function, sympy.S.Zero)]
    yield worst("Taylor series of formulas with poles", pairs, TAYLOR_DIGITS)


def printed_likelihoods(digits: int) -> Iterator[Comparison]:
    """Those that a user writes as a formula are printed on demand."""
    s, data, pairs = 0.3, (2.0, 5.0), list[tuple[float, Any]]()
    for text, function, quantity, growth in OWN_LIKELIHOODS:
        fields = likelihood_fields(text, quantity)
        printed = [float(term) for term in fields["derivatives"](*map(np.float64, (s, *data)))]
        printed[0] += float(fields["constant"](*data))
        numeric = mp.diffs(lambda x, f=function: f(x, *map(mp.mpf, data)), s, LIKELIHOOD_DEGREE)
        pairs += [*zip(printed, numeric, strict=False), (fields["growth"], growth)]
    yield worst("printed likelihoods: derivatives", pairs, SITE_DIGITS)


def _coefficients(
    text: str, function: Callable, around: sympy.Rational, shift: int = 0
) -> list[tuple[sympy.Expr, Any]]:
    """By Cauchy's formula, with the trapezoid rule on a tiny circle."""
    series, count = taylor_series(parse(text), around), TAYLOR_DEGREE + 1
    with mp.workdps(4 * TAYLOR_DIGITS):
        circle = [root / 10 ** (TAYLOR_DIGITS // 2) for root in mp.unitroots(count)]
        values = {step: function(mp.mpf(around.p) / around.q + shift + step) for step in circle}
        return [(series[k], mp.re(mp.fsum(f / step**k for step, f in values.items())) / count) for k in range(count)]
