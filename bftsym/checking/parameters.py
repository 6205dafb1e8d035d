"""The values at which a potential's parameters are tried."""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress

import sympy

from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.formulas.parsing import Value, value_of
from bftsym.symbolic.potential import Potential

PARAMETER_SETS, MAX_PARAMETER_DRAWS = 3, 60  # so many sets of values are sought, in so many draws
Setting = dict[sympy.Symbol, sympy.Expr]


def settings(derivation: Derivation, given: Mapping[str, Value]) -> list[Setting]:
    """The first holds the values given. All leave a real well with a positive curvature."""
    well = Potential(derivation.potential, derivation.around)
    chosen = {name: value_of(name, value) for name, value in given.items()}
    if formulas := [name for name, value in chosen.items() if not value.is_number]:
        raise ValueError(f"{formulas[0]} must be a finite real number, not {given[formulas[0]]!r}")
    well.given(chosen)  # refuses an unknown name, and values that leave no well
    if not well.parameters:
        return [{}]
    fixed = {symbol: chosen[symbol.name] for symbol in well.parameters if symbol.name in chosen}
    found: list[Setting] = []
    for drawn in _draws(well.parameters, fixed):
        setting = drawn if found else drawn | fixed
        with suppress(ValueError):
            if setting not in found and well.given({symbol.name: value for symbol, value in setting.items()}):
                found.append(setting)
        if len(found) == PARAMETER_SETS:
            break
    if not found:
        names = ", ".join(symbol.name for symbol in well.parameters if symbol not in fixed)
        raise ValueError(f"no value that was tried for {names} leaves a well at x = {well.around}; give some (--set)")
    return found


def _draws(symbols: tuple[sympy.Symbol, ...], fixed: Setting) -> Iterator[Setting]:
    """Below 1, above it and of either sign, in turn; in the end near the values given."""
    generator = random.Random(0)
    for turn in range(MAX_PARAMETER_DRAWS):
        drawn = {}
        for symbol in symbols:
            share = sympy.Rational(generator.randrange(5, 36), 41)
            value = (share, 1 + 3 * share, -share if turn < 3 else generator.choice((-3, -1, 1, 30)) * share)[turn % 3]
            if turn >= MAX_PARAMETER_DRAWS // 2 and symbol in fixed:
                value = fixed[symbol] * (1 + value / 2 ** (turn - MAX_PARAMETER_DRAWS // 2))
            drawn[symbol] = _allowed(symbol, value, generator.randrange(1, 8))
        if None not in drawn.values():
            yield drawn


def _allowed(symbol: sympy.Symbol, value: sympy.Expr, whole: int) -> sympy.Expr | None:
    """The value, or a like one, that meets the symbol's assumptions."""
    choices = value, -value, sympy.Integer(whole), sympy.Integer(-whole)
    return next((choice for choice in choices if sympy.check_assumptions(choice, **symbol.assumptions0)), None)
