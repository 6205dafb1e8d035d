"""Every result that a derivation offers, at each set of values of its parameters."""

from collections.abc import Callable, Iterator, Mapping

import sympy

from bftsym.checking import diagrams, flat, printed, shape, sums
from bftsym.checking.comparison import Check, Unchecked
from bftsym.checking.parameters import PARAMETER_SETS, settings
from bftsym.checking.table import run_group
from bftsym.checking.trial import Found, Trial
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.formulas.parsing import Value, value_of
from bftsym.symbolic.progress import tracked
from bftsym.symbolic.reach import MAX_DIGITS, whole_number

MAX_CHECKED_ORDER = 100  # the highest order that is held, unless the derivation is forced
Group = Callable[[Trial], Found]


def checks_of(
    d: Derivation, digits: int, level: Value | None, given: Mapping[str, Value], force: bool
) -> Iterator[Check | Unchecked]:
    """Bad input is an error. Whatever goes wrong after that is a failed row."""
    trials = trials_of(d, digits, level, given, force)
    if (order := trials[0].order) < d.order:
        yield Unchecked(f"the coefficients past nu^{order}", "they would take hours; use --force (force=True) and wait")
    if d.parameters and len(trials) < PARAMETER_SETS:
        yield Unchecked("further values of the parameters", "no others that were tried leave a well")
    # `at` puts the values in before it derives, so one set is enough for it.
    work = [(trial, group) for trial in trials for group in _groups(d) if group != sums.sums or trial is trials[0]]
    for trial, group in tracked(work, "groups of checks"):
        label = ", ".join(f"{symbol} = {value}" for symbol, value in trial.values.items())
        for row in rows_of(trial, group):
            yield row._replace(name=f"{label}: {row.name}") if label and isinstance(row, Check) else row


def trials_of(
    d: Derivation,
    digits: int,
    level: Value | None = None,
    given: Mapping[str, Value] | None = None,
    force: bool = False,
) -> list[Trial]:
    """One for each set of values of the parameters."""
    digits, order = whole_number("digits", digits, 1, MAX_DIGITS), d.order if force else min(d.order, MAX_CHECKED_ORDER)
    return [Trial(d, values, order, _levels(d, level), digits) for values in settings(d, given or {})]


def rows_of(trial: Trial, group: Group) -> Iterator[Check | Unchecked]:
    return run_group(group.__name__, lambda _: iter(trial.refined(group)), trial.digits)


def _groups(d: Derivation) -> list[Group]:
    groups: list[Group] = [flat.cumulants, flat.moments, flat.expectations]
    if d.prior == "brownian":
        groups += [flat.energies, *[flat.correlator] * (d.route != "loops")]
        groups += [diagrams.diagrams] * (d.route not in ("operator", "loops"))
    return [*groups, *[shape.kernels, shape.kernel_integrals] * d.shape, sums.sums, printed.module]


def _levels(d: Derivation, level: Value | None) -> tuple[sympy.Expr, ...]:
    """The lowest, and the one asked for; else one that is excited, and all at once."""
    if level is not None:
        d.energy(chosen := value_of("level", level))  # refuses a bad one
        return tuple(dict.fromkeys((sympy.S.Zero, chosen)))
    name = next(name for i in range(len(d.parameters) + 1) if (name := "n" + "_" * i) not in map(str, d.parameters))
    return sympy.S.Zero, sympy.Integer(2), sympy.Symbol(name)
