"""Exact Taylor coefficients about x = 0, by arithmetic on series that grow as they are read.

`sympy.series` is too slow for hundreds of terms, and expands |x|**3 on one side without complaint.
"""

from collections.abc import Callable, Iterable
from functools import cache, reduce

import sympy

from bftsym.symbolic.formulas.parsing import modest
from bftsym.symbolic.symbols import x

ZERO, ONE = sympy.S.Zero, sympy.S.One
MAX_LEADING_ZEROS = 200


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


def is_zero(value: sympy.Expr) -> bool:
    """Whether a coefficient vanishes for all values of its parameters."""
    return bool(value == 0 or (not value.is_Rational and value.equals(0)))


def taylor_series(formula: sympy.Expr) -> Laurent:
    """The series of a formula in x. Raises ValueError, naming the part at fault, where there is none."""

    @cache
    def series(part: sympy.Expr) -> Laurent:
        if not part.has(x):
            constant = _real(part, part)
            return Laurent(0, lambda n: ZERO if n else constant)
        if part == x:
            return Laurent(1, lambda n: ONE if n == 1 else ZERO)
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


def _no_series(part: sympy.Expr) -> ValueError:
    return ValueError(
        f"{part} has no real Taylor series at x = 0; use a potential that is smooth there, "
        "or shift x so that its minimum is at 0"
    )


def _real(value: sympy.Expr, part: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I) or (value.is_number and value.is_real is False):
        raise _no_series(part)
    return value


def _regular(series: Laurent, part: sympy.Expr) -> Laurent:
    if not all(is_zero(value) for _, value in series.through(-1)):
        raise _no_series(part)
    return series


def _total(terms: Iterable[sympy.Expr]) -> sympy.Expr:
    value = sympy.Add(*terms)
    return value if value.is_Rational else sympy.expand_mul(value, deep=False)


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
        raise _no_series(part)
    start, leading = int(low * exponent), _real(base[low] ** exponent, part)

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
        raise _no_series(part)
    t = sympy.Dummy(real=True)
    outer = part.func(*(t if argument.has(x) else argument for argument in part.args))
    if outer.diff(t).has(sympy.Derivative, sympy.DiracDelta):
        raise _no_series(part)
    argument = _regular(series(inner[0]), part)
    slope = outer.diff(t).xreplace({outer: part, t: inner[0]})
    value = _real(modest(outer.subs(t, argument[0])), part)

    def rule(n: int) -> sympy.Expr:
        if n == 0:
            return value
        derivative = _regular(series(slope), part)
        return _total(sympy.Rational(k, n) * c * derivative[n - k] for k, c in argument.through(n) if k > 0)

    return Laurent(0, rule)
