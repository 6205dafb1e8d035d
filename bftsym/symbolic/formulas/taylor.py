"""Exact Taylor coefficients about a point, by arithmetic on series that grow as they are read.

`sympy.series` is too slow for hundreds of terms, and expands |x|**3 on one side without complaint.
"""

from collections.abc import Callable, Iterable
from functools import cache, reduce

import sympy

from bftsym.symbolic.formulas.fractions import generic_values, is_zero, lowest_terms
from bftsym.symbolic.formulas.parsing import modest
from bftsym.symbolic.symbols import x

ZERO, ONE = sympy.S.Zero, sympy.S.One
MAX_LEADING_ZEROS = 200
# A function that moves by CONTINUITY_TOLERANCE within CONTINUITY_STEP of a point is not continuous.
CONTINUITY_STEP, CONTINUITY_TOLERANCE = sympy.Rational(1, 10**40), 1e-15

# A function at one of its poles, in terms of functions that are regular there, or whose pole is nearer to 1.
POLES: dict[type, Callable[..., sympy.Expr]] = {
    sympy.tan: lambda t: sympy.sin(t) / sympy.cos(t),
    sympy.cot: lambda t: sympy.cos(t) / sympy.sin(t),
    sympy.sec: lambda t: 1 / sympy.cos(t),
    sympy.csc: lambda t: 1 / sympy.sin(t),
    sympy.coth: lambda t: sympy.cosh(t) / sympy.sinh(t),
    sympy.csch: lambda t: 1 / sympy.sinh(t),
    sympy.gamma: lambda t: sympy.gamma(t + 1) / t,
    sympy.polygamma: lambda n, t: sympy.polygamma(n, t + 1) + sympy.factorial(n) / (-t) ** (n + 1),
}


class _NoSeries(Exception):
    """Holds the part of the formula that has none."""


class Laurent:
    """A series from the power `start` on. `rule(n)` gives the coefficient of x**n and may read the lower ones."""

    def __init__(self, start: int, rule: Callable[[int], sympy.Expr]) -> None:
        self.start, self._rule, self._next = start, rule, start
        self._nonzero: dict[int, sympy.Expr] = {}

    def __getitem__(self, power: int) -> sympy.Expr:
        while self._next <= power:
            if (value := self._rule(self._next)) != 0:
                self._nonzero[self._next] = value
            self._next += 1
        return self._nonzero.get(power, ZERO)

    def through(self, power: int) -> list[tuple[int, sympy.Expr]]:
        """The powers up to this one that occur, with their coefficients."""
        self[power]
        return [term for term in self._nonzero.items() if term[0] <= power]


def taylor_series(formula: sympy.Expr, around: sympy.Expr = ZERO) -> Laurent:
    """The series of a formula in x − around. Raises ValueError, naming the part at fault, where there is none."""
    whole = cache(lambda: _expanded(formula, around))

    def rule(n: int) -> sympy.Expr:
        try:
            return whole()[n]
        except _NoSeries as fault:
            raise ValueError(
                f"{fault} has no real Taylor series at x = {around}; use a formula that is smooth there, "
                "or give another minimum as around (--around)"
            ) from None

    return Laurent(0, rule)


def _expanded(formula: sympy.Expr, around: sympy.Expr) -> Laurent:
    @cache
    def series(part: sympy.Expr) -> Laurent:
        if not part.has(x):
            constant = lowest_terms(_real(part, part))
            return Laurent(0, lambda n: ZERO if n else constant)
        if part == x:
            return Laurent(int(around == 0), lambda n: {0: around, 1: ONE}.get(n, ZERO))
        if isinstance(part, sympy.re | sympy.im | sympy.conjugate):  # SymPy brings them in, as x may be complex to it
            return series(ZERO if isinstance(part, sympy.im) else part.args[0])
        if part.is_Add:
            terms = [series(term) for term in part.args]
            return Laurent(min(term.start for term in terms), lambda n: _total(term[n] for term in terms))
        if part.is_Mul:
            return _product([series(factor) for factor in part.args])
        base, exponent = part.args if part.is_Pow else (part, ONE)
        if exponent.has(x):
            return _composed(sympy.exp(exponent * sympy.log(base), evaluate=False), series)
        if isinstance(base, sympy.Abs):
            return _power(_product([series(base.args[0])] * 2), exponent / 2, part)
        if exponent.is_Integer and exponent == 2:  # tan' = 1 + tan² must not wait for tan's leading term
            return _product([series(base)] * 2)
        return _power(series(base), exponent, part) if part.is_Pow else _composed(part, series)

    for part in sorted(formula.atoms(sympy.Function), key=sympy.default_sort_key):
        if not isinstance(part, sympy.Abs):  # |x|² is smooth, and a power of |f| is checked as a whole
            series(part)[1]  # a branch point shows only in the derivative
    return _regular(series(formula), formula)


def _real(value: sympy.Expr, part: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I) or (value.is_number and value.is_real is False):
        raise _NoSeries(part)
    return value


def _regular(series: Laurent, part: sympy.Expr) -> Laurent:
    if not all(is_zero(value) for _, value in series.through(-1)):
        raise _NoSeries(part)
    return series


def _total(terms: Iterable[sympy.Expr]) -> sympy.Expr:
    return lowest_terms(sympy.Add(*terms))


def _product(factors: list[Laurent]) -> Laurent:
    def times(f: Laurent, g: Laurent) -> Laurent:
        return Laurent(f.start + g.start, lambda n: _total(c * g[n - k] for k, c in f.through(n - g.start)))

    half = len(factors) // 2  # a balanced tree keeps the recursion shallow
    return reduce(times, factors if half < 2 else [_product(factors[:half]), _product(factors[half:])])


def _power(base: Laurent, exponent: sympy.Expr, part: sympy.Expr) -> Laurent:
    """h = f**p, from f h' = p f' h."""
    candidates = range(base.start, base.start + MAX_LEADING_ZEROS)
    low = next((n for n in candidates if not is_zero(base[n])), None)
    # Near 0 a fractional power is |x|**(low p) times a series.
    if low is None or not (exponent.is_Integer or (low % 2 == 0 and (low * exponent / 2).is_Integer)):
        raise _NoSeries(part)
    start, leading = int(low * exponent), lowest_terms(_real(base[low] ** exponent, part))

    def rule(n: int) -> sympy.Expr:
        if (m := n - start) == 0:
            return leading
        terms = [(k - low, c) for k, c in base.through(low + m) if k > low]
        return _total(((exponent + 1) * k - m) * c * result[n - k] / (m * base[low]) for k, c in terms)

    result = Laurent(start, rule)
    return result


def _composed(part: sympy.Expr, series: Callable[[sympy.Expr], Laurent]) -> Laurent:
    """h = f(g), from h' = f'(g) g'. The series of f'(g) may refer back to h, as it does for exp."""
    inner = [argument for argument in part.args if argument.has(x)]
    if not isinstance(part, sympy.Function) or len(inner) != 1 or not isinstance(inner[0], sympy.Expr):
        raise _NoSeries(part)
    t = sympy.Dummy(real=True)
    outer = part.func(*(t if argument.has(x) else argument for argument in part.args))
    if outer.diff(t).has(sympy.Derivative, sympy.DiracDelta):
        raise _NoSeries(part)
    argument = _regular(series(inner[0]), part)
    slope = outer.diff(t).xreplace({outer: part, t: inner[0]})
    value = modest(outer.subs(t, argument[0]))
    if value.is_infinite and part.func in POLES:
        return series(POLES[part.func](*part.args))
    value = lowest_terms(_real(value, part))
    if _jumps(outer, t, argument[0]):
        raise _NoSeries(part)

    def rule(n: int) -> sympy.Expr:
        if n == 0:
            return value
        derivative = _regular(series(slope), part)
        return _total(sympy.Rational(k, n) * c * derivative[n - k] for k, c in argument.through(n) if k > 0)

    return Laurent(0, rule)


def _jumps(function: sympy.Expr, t: sympy.Symbol, point: sympy.Expr) -> bool:
    """Whether the values just beside the point differ from the one there. A derivative need not show it: acot(t)."""
    values = generic_values(sympy.Tuple(function, point))
    values.pop(t, None)
    function, point = function.xreplace(values), point.xreplace(values)
    step = CONTINUITY_STEP * (sympy.Rational(min(abs(point).evalf(5), 1)) or ONE)
    middle, *sides = (function.subs(t, point + side * step).evalf(20) for side in (0, -1, 1))
    changes = [(abs(side - middle) / (1 + abs(middle))).evalf(5) for side in sides]
    return any(change.is_Float and change > CONTINUITY_TOLERANCE for change in changes)
