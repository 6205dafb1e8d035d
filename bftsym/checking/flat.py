"""The series on a flat curve, each coefficient against the direct solution."""

from math import factorial

import flint
import mpmath
import sympy
from flint import arb, fmpq

from bftsym.checking.comparison import Unchecked, worst_of
from bftsym.checking.direct import Direct
from bftsym.checking.oscillator import levels_within
from bftsym.checking.trial import Found, Trial, terms_of
from bftsym.symbolic.reach import OutOfReach
from bftsym.symbolic.spectrum.precision import ball
from bftsym.symbolic.symbols import rational, x, z

MAX_CHECKED_MOMENTS = 12
CHECKED_LAGS = fmpq(2, 7), fmpq(-9, 4)  # as ωz
SYMBOLIC_LEVEL_VALUES = 0, 2, 5  # the values of a level's symbols


def cumulants(trial: Trial) -> Found:
    """All that do not vanish at this order, and the first that does."""
    d, count = trial.derivation, min(trial.order + 2, MAX_CHECKED_MOMENTS)
    for n, value in enumerate(trial.marginal.flat_cumulants(count), 1):
        yield trial.held(f"cumulant {n}", d.cumulant(n), value + ball(trial.well.around) * (n == 1), n)
    if d.order + 1 > count:
        yield Unchecked(f"cumulants past the first {count}", "only so many are tried")


def moments(trial: Trial) -> Found:
    d, marginal, count = trial.derivation, trial.marginal, min(2 * trial.order + 1, MAX_CHECKED_MOMENTS)
    points = [point + ball(trial.well.around) for point in marginal.points]
    for n in range(1, count + 1):
        yield trial.held(f"moment {n}", d.moment(n), marginal.mean(point**n for point in points), n)
    if 2 * d.order > count:
        yield Unchecked(f"moments past the first {count}", "they count only in the expectations")


def expectations(trial: Trial) -> Found:
    """The first holds every moment. ⟨U′⟩ vanishes under either prior."""
    d, marginal = trial.derivation, trial.marginal
    for function in (sympy.exp((x - d.around) / 2), x**3 - x):
        evaluate = sympy.lambdify(x, function.xreplace(trial.values), "mpmath")
        with mpmath.workdps(flint.ctx.dps):
            values = [arb(evaluate(mpmath.mpf(point + ball(trial.well.around)))) for point in marginal.points]
        yield trial.held(f"expectation of {function}", d.expectation(function), marginal.mean(values), 0)
    yield trial.held("expectation of U'", d.mean_force(), arb(0), 1)


def energies(trial: Trial) -> Found:
    for level in trial.levels:
        try:
            series = trial.derivation.energy(level)
        except OutOfReach as refusal:
            yield Unchecked(f"level {level}", str(refusal), refused=True)
            continue
        symbols = sorted(level.free_symbols, key=str)
        for value in SYMBOLIC_LEVEL_VALUES if symbols else [0]:
            at = {symbol: sympy.Integer(value + i) for i, symbol in enumerate(symbols)}
            if not ((number := level.xreplace(at)).is_Integer and number >= 0):
                yield Unchecked(f"level {level} = {number}", "that is no level of the operator")
                continue
            direct = trial.direct((int(number),)).energy(int(number))
            yield trial.held(f"level {level}" + f" = {number}" * bool(symbols), series, direct, 0, at)


def correlator(trial: Trial) -> Found:
    """The formula at two lags, and each term: ⟨0|x|m⟩² (m − (Eₘ − E₀)/ω)ᵖ/p! multiplies (ωz)ᵖ e^(−mωz)."""
    d = trial.derivation
    if z.name in map(str, d.parameters):
        yield Unchecked("the correlator", "it is written in z, which is a parameter here")
        return
    try:
        terms, formula = d.correlator_terms().terms, d.correlator().expr
    except OutOfReach as refusal:
        yield Unchecked("the correlator", str(refusal), refused=True)
        return
    direct = Direct(trial.well, trial.nu, levels_within(0, 0, trial.order), range(trial.order + 1))
    for lag in CHECKED_LAGS:
        at = {z: rational(lag) / trial.well.frequency}
        yield trial.held(f"correlator({at[z]})", formula, direct.correlator(abs(lag)), 2, at)
    rows = []
    for m in range(1, trial.order + 1):
        strength, slowing = direct.strength(m), (direct.shifts[0] - direct.shifts[m]).mid()
        for p in range(trial.order - m + 1):
            series, value = terms.get((m, p), sympy.S.Zero), strength * slowing**p / factorial(p)
            rows += trial.coefficients(f"correlator's terms, z^{p} exp(-{m}z)", terms_of(series), value, 2)
    yield worst_of("correlator's terms", rows)
