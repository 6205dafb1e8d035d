"""The symbols in which results are written. nu and x carry no assumptions, so `sympify("nu")` is `nu`."""

import sympy

nu = sympy.Symbol("nu")
x = sympy.Symbol("x")
z = sympy.Symbol("z", real=True)  # the correlator's argument


def positions(count: int) -> tuple[sympy.Symbol, ...]:
    """The arguments z1, z2, ... of a shape kernel."""
    return tuple(sympy.Symbol(f"z{i + 1}", real=True) for i in range(count))


def rational(value: object) -> sympy.Rational:
    """A python-flint or standard-library fraction as SymPy's."""
    return sympy.Rational(int(value.numerator), int(value.denominator))  # type: ignore[attr-defined]
