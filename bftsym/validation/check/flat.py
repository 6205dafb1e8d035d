"""The series on a flat curve: each route against the operator's, and that against the eigenproblem."""

import math
from collections.abc import Iterator

import sympy
from flint import arb

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.potential import Potential
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.spectrum.eigenproblem import Eigenproblem
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, fraction, working_digits
from bftsym.symbolic.symbols import nu, rational
from bftsym.validation.check.comparison import SPARE_DIGITS, Comparison

# Every vertex of Poisson's potential is 1, which would hide a mistaken one. This well has none alike.
WELL, AROUND = "x - 2*log(x)", 2
ROUTE_ORDER, SERIES_ORDER, CORRELATOR_ORDER = 4, 20, 8
WELL_GROWTH = 25  # the digits of that well's coefficients at SERIES_ORDER; Poisson's are below 1
STEP_DIGITS, LAST_DIGITS = 8, 5  # ν's decimals, and what the first order left out leaves of them
LAG, LEVEL = sympy.Rational(3, 4), 3


def routes(digits: int) -> Iterator[Comparison]:
    """At ν = 1 no order hides behind another. The sum of four cumulants stands for each of them."""

    def results(route: str) -> Iterator[tuple[str, sympy.Expr]]:
        d = Derivation(ROUTE_ORDER, WELL, route, around=AROUND)
        yield "cumulants 1 to 4", sum(d.cumulant(n) for n in range(1, 5))
        if route != "loops":
            yield "correlator", d.correlator()(LAG)

    operator = dict(results("operator"))
    for route in ("langevin", "graphs", "loops"):
        for name, value in results(route):
            label = f"{route} against operator: {name}, order {ROUTE_ORDER}"
            yield Comparison(label, value.subs(nu, 1), operator[name].subs(nu, 1))


def direct_series(digits: int) -> Iterator[Comparison]:
    """At a ν so small that the first order left out lies beyond the digits asked for."""
    d, point = Derivation(SERIES_ORDER), _small_nu(digits, SERIES_ORDER - 2)  # the fourth cumulant starts at ν³
    ground, solved = _problem(Potential(), point), digits + SPARE_DIGITS
    for n in range(1, 5):
        yield _row(f"cumulant {n}", d.cumulant(n), d, point, ground.cumulant(n, solved).value)
    excited = _problem(Potential(), point, LEVEL).energy(solved).value
    yield _row(f"level {LEVEL}", d.energy(LEVEL), d, point, excited)
    yield _row(f"level n = {LEVEL}", d.energy("n").subs("n", LEVEL), d, point, excited)

    d, point = Derivation(SERIES_ORDER, WELL, around=AROUND), _small_nu(digits + WELL_GROWTH, SERIES_ORDER)
    ground = _problem(Potential(WELL, AROUND), point)
    yield _row(f"{WELL}: energy", d.energy(), d, point, ground.energy(solved).value)
    yield _row(f"{WELL}: moment 2", d.moment(2), d, point, ground.moment(2, solved).value)

    d, point = Derivation(CORRELATOR_ORDER), _small_nu(digits + 2, CORRELATOR_ORDER)
    yield _row(f"correlator({LAG})", d.correlator()(LAG), d, point, _correlator(point, solved))


def last_orders(digits: int) -> Iterator[Comparison]:
    """A sum hides its high orders. The direct solution less all the lower ones gives the last, and so tests each."""
    point = sympy.Rational(1, 10**STEP_DIGITS)
    d, solved = Derivation(SERIES_ORDER), STEP_DIGITS * (SERIES_ORDER + 1)
    yield _last("cumulant 2", d.cumulant(2), d, point, _problem(Potential(), point).cumulant(2, solved).value)
    yield _last(f"level {LEVEL}", d.energy(LEVEL), d, point, _problem(Potential(), point, LEVEL).energy(solved).value)
    d, solved = Derivation(CORRELATOR_ORDER), STEP_DIGITS * (CORRELATOR_ORDER + 1)
    yield _last(f"correlator({LAG})", d.correlator()(LAG), d, point, _correlator(point, solved))


def _last(name: str, series: sympy.Expr, d: Derivation, point: sympy.Rational, direct: sympy.Rational) -> Comparison:
    *lower, last = coefficients(series, d.order)
    rest = (direct - sum(value * point**a for a, value in enumerate(lower))) / point**d.order
    return Comparison(f"{name}: the coefficient of nu^{d.order}", last, rest.evalf(20, maxn=500), LAST_DIGITS)


def _small_nu(digits: int, powers: int) -> sympy.Rational:
    return sympy.Rational(1, 10 ** max(2, math.ceil(digits / powers)))


def _problem(potential: Potential, point: sympy.Rational, level: int = 0) -> Eigenproblem:
    return Eigenproblem(Landscape(potential, point), level)


def _row(name: str, series: sympy.Expr, d: Derivation, point: sympy.Rational, direct: sympy.Rational) -> Comparison:
    shown = point if point.q <= 100 else f"1e-{len(str(point.q)) - 1}"
    return Comparison(f"{name} through nu^{d.order} at nu = {shown}", series.subs(nu, point), direct)


def _correlator(point: sympy.Rational, digits: int) -> sympy.Rational:
    """Σ ⟨0|x|m⟩² exp(−(Eₘ − E₀) z), over one level more than the series holds."""
    grid, _, precision, _ = _problem(Potential(), point, CORRELATOR_ORDER + 1).solution(digits)
    with working_digits(precision):
        ground, total = grid.state(0), arb(0)
        for state in map(grid.state, range(1, CORRELATOR_ORDER + 2)):
            element = sum((a * y * b for a, y, b in zip(ground.vector, grid.points, state.vector, strict=True)), arb(0))
            total += element**2 * ((ground.energy - state.energy) * ball(LAG)).exp()
        return rational(fraction(total)) * point
