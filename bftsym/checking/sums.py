"""The values of `at`: each sum against its definition, and each value and its error against the direct solution."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import count

import mpmath
import sympy
from flint import acb, acb_poly, arb

from bftsym.checking.comparison import Comparison, Unchecked
from bftsym.checking.direct import GUARD_DIGITS, Direct
from bftsym.checking.evaluation import Evaluation
from bftsym.checking.oscillator import levels_within
from bftsym.checking.trial import MIN_REQUIRED_DIGITS, Found, Trial, terms_of
from bftsym.errors import AccuracyWarning
from bftsym.symbolic.reach import OutOfReach
from bftsym.symbolic.spectrum.eigenproblem import NoLevel
from bftsym.symbolic.spectrum.landscape import Landscape
from bftsym.symbolic.spectrum.precision import ball, working_digits
from bftsym.symbolic.values import Estimate, Values

NU_DECIMALS = 4  # of ν, in the well's own scale: so few that the methods differ
DIRECT_DIGITS, DIRECT_ORDER = 30, 20  # the direct solution has those digits in the basis of that order
MAX_SUMMED_LEVEL = 100  # the grids of `at` hold no level that is much higher
RAY_ANGLE = 0.5  # of Borel's path, in radians. Its real part is the principal value


def truncation(terms: Sequence[mpmath.mpf]) -> mpmath.mpf:
    """Of terms that are still falling."""
    return mpmath.fsum(terms)


def pade(terms: Sequence[mpmath.mpf]) -> mpmath.mpf:
    top, below = _approximant(terms)
    return mpmath.fsum(top) / mpmath.fsum(below)


def borel(terms: Sequence[mpmath.mpf]) -> mpmath.mpf:
    return laplace_of_pade(terms).real


def laplace_of_pade(terms: Sequence[mpmath.mpf]) -> mpmath.mpc:
    """Of the Borel transform, by the trapezoid rule in u, along the ray t = exp(u − e^(−u) + i RAY_ANGLE)."""
    transform = _approximant([term / math.factorial(a) for a, term in enumerate(terms)])
    with working_digits(digits := mpmath.mp.dps // 3):
        top, below = (acb_poly([arb(c) for c in part]) for part in transform)
        step, total, small = arb(2 * RAY_ANGLE / digits).mid(), acb(0), arb(10) ** -digits
        for indices in (count(0), count(-1, -1)):
            for i in indices:
                t = acb(i * step - (bend := (-i * step).exp()), RAY_ANGLE).exp()
                total += (weight := (-t).exp() * t * (1 + bend)) * top(t) / below(t)
                if abs(weight) < small:
                    break
        return mpmath.mpc((step * total.real).mid(), (step * total.imag).mid())


DEFINITIONS = {"truncation": truncation, "pade": pade, "borel": borel}


def sums(trial: Trial) -> Found:
    """Of the first two cumulants, a moment and a level."""
    d, brownian = trial.derivation, trial.derivation.prior == "brownian"
    level = max((int(level) for level in trial.levels if level.is_Integer), default=0)
    if level > MAX_SUMMED_LEVEL:
        yield Unchecked(f"the sums of level {level}", f"they are tried through level {MAX_SUMMED_LEVEL}")
        level = 0
    point = sympy.Integer(10) ** -(trial.smallness + trial.refinement * NU_DECIMALS + len(str(level + d.order)))
    asked = [("cumulant", 1), ("cumulant", 2), ("moment", 2), *[("energy", level)] * brownian]
    direct = _direct(trial, point, level) if brownian else {}
    given = {symbol.name: value for symbol, value in trial.values.items()}
    if not brownian:
        yield Unchecked("the errors of the sums", "under the smooth prior only their values are tried")
    for method in [*DEFINITIONS, *["exact"] * brownian]:
        try:
            values = d.values(point, method, min(trial.digits, DIRECT_DIGITS) if method == "exact" else None, given)
            if method == "exact" and _has_rival(trial, point, level):
                raise NoLevel("it counts the levels of another well too, which is as deep")
            estimates = {(kind, n): _quietly(values, kind, n) for kind, n in asked}
        except (NoLevel, OutOfReach) as refusal:
            yield Unchecked(f"the method {method}", str(refusal), refused=True)
            continue
        for (kind, n), estimate in estimates.items():
            name = f"{method} at nu = {float(point):.0e}: {kind} {n}"
            if method != "exact":
                yield _defined(trial, name, getattr(d, kind)(n), point, DEFINITIONS[method], estimate.value)
            if direct:
                yield _covered(name, estimate, direct[kind, n], trial, method == "exact")


def _defined(
    trial: Trial, name: str, series: sympy.Expr, point: sympy.Rational, definition: Callable, value: sympy.Float
) -> Comparison:
    """The digits count from the last term, so that it and the approximant's own tail both show."""
    with working_digits(digits := 3 * int(value._prec * math.log10(2))), mpmath.workdps(digits):
        evaluate = Evaluation(trial.values)
        balls = {a: evaluate(c * point**a) for a, c in terms_of(series).items()}
        terms = {a: mpmath.mpf(term.mid()) for a, term in balls.items() if 0 not in term}
        rising = [terms.get(a, mpmath.mpf(0)) for a in range(trial.derivation.order + 1)]
        total = terms.get(-1, 0) + (definition(rising) if any(rising) else 0)
        unit = (
            max(abs(terms[max(terms)]), abs(total) * 10 ** mpmath.mpf(MIN_REQUIRED_DIGITS + 8 - digits // 3))
            if terms
            else 1
        )
    return Comparison(name, value, total, MIN_REQUIRED_DIGITS, MIN_REQUIRED_DIGITS, unit)


def _covered(name: str, estimate: Estimate, direct: tuple[arb, arb], trial: Trial, exact: bool) -> Comparison:
    """The digits that the error claims, or those that were asked of the method "exact"."""
    unit, most = max(abs(mpmath.mpf(estimate.value)), mpmath.mpf(direct[1])), min(trial.digits, DIRECT_DIGITS)
    bound = max(mpmath.mpf(0 if exact else estimate.error), unit / mpmath.mpf(10) ** most)
    digits = max(int(mpmath.log10(unit / bound) + 0.5), 1)
    return Comparison(
        name + ", within its error" * (not exact), estimate.value, direct[0], digits, digits, bound * 10**digits
    )


def _direct(trial: Trial, point: sympy.Rational, level: int) -> dict[tuple[str, int], tuple[arb, arb]]:
    """Each value, and the size by which a zero is measured."""
    with working_digits(DIRECT_DIGITS + 3 * GUARD_DIGITS + 2 * abs(trial.smallness)):
        ground, excited = (Direct(trial.well, point, levels_within(m, m, DIRECT_ORDER), (m,)) for m in (0, level))
        (shift, variance), around = ground.flat_cumulants(2), ball(trial.well.around)
        return {
            ("cumulant", 1): (around + shift, variance),
            ("cumulant", 2): (variance, variance),
            ("moment", 2): (variance + (around + shift).mid() ** 2, variance),
            ("energy", level): (excited.energy(level), ball(trial.well.frequency)),
        }


def _has_rival(trial: Trial, point: sympy.Rational, level: int) -> bool:
    """In Gaussian widths and units of ω."""
    return any(abs(y) > 1 and height < level + 100 for y, height in Landscape(trial.well, point).wells.items())


def _quietly(values: Values, kind: str, n: int) -> Estimate:
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return getattr(values, kind)(n)


def _approximant(terms: Sequence[mpmath.mpf]) -> tuple[list[mpmath.mpf], list[mpmath.mpf]]:
    """Padé's, of the series from its first term on, as near the diagonal as its equations can be solved."""
    first = next(a for a, term in enumerate(terms) if term)
    degree = len(terms) - first - 1
    for below in range(degree // 2, 0, -1):
        try:
            p, q = mpmath.pade(terms[first:], degree - below, below)
        except (ZeroDivisionError, TypeError):  # mpmath raises the second for a column of zeros
            continue
        return [mpmath.mpf(0)] * first + p, q
    return list(terms), [mpmath.mpf(1)]
