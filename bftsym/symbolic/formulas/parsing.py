"""Text to SymPy by a small grammar of its own, so that nothing is ever executed.

sum = product {("+" | "-") product};  product = signed {("*" | "/") signed}
signed = {"+" | "-"} power;  power = atom [("**" | "^") signed]
atom = number | name | "Symbol('" name "')" | name "(" sum ")" | "(" sum ")"
"""

import math
import re

import sympy

from bftsym.symbolic.symbols import nu, x

Value = float | str | sympy.Expr

MAX_FORMULA_LENGTH = 5000
MAX_NESTING = 40
MAX_NUMBER_DIGITS = 2000
MAX_EXPONENT = 10_000

_SYMPY_NAMES = "exp log sqrt sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh acosh atanh"
FUNCTIONS = {name: getattr(sympy, name) for name in [*_SYMPY_NAMES.split(), "erf", "erfc", "gamma", "loggamma", "Abs"]}
FUNCTIONS |= {f"arc{name}": FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
FUNCTIONS |= {
    "ln": sympy.log,
    "abs": sympy.Abs,
    "lgamma": sympy.loggamma,
    "expm1": lambda t: sympy.exp(t) - 1,
    "log1p": lambda t: sympy.log(1 + t),
}
CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "e": sympy.E, "E": sympy.E}

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[A-Za-zα-ω][A-Za-z0-9_α-ω]*"
_QUOTED = rf"Symbol\('({_NAME})'\)"  # as `typesetting.text` prints a name that has another meaning
_TOKEN = re.compile(rf"{_QUOTED}|{_NUMBER}|{_NAME}|\*\*|\S")
_SIGNS = str.maketrans("−·×", "-**")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


def parse(text: str) -> sympy.Expr:
    """Read a formula. Decimals are exact, `^` is a power, and every unknown name is a symbol."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise ValueError(f"the potential has {len(text)} characters and the limit is {MAX_FORMULA_LENGTH}; shorten it")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text.translate(_SIGNS))
    reader = _Reader([token[0] for token in _TOKEN.finditer(text)])
    formula = reader.sum()
    reader.expect("")
    return formula


def formula_of(source: object) -> sympy.Expr:
    """Text or the caller's expression in our own x, with floats read as the decimals that they print as."""
    if isinstance(source, str):
        return parse(source)
    if not isinstance(source, sympy.Expr):
        raise ValueError(f"the potential must be text or a SymPy expression in x, not {type(source).__name__}")
    level, size = [source], 0
    for _ in range(3 * MAX_NESTING):  # a bracket of the text is up to three levels of the tree
        level = [argument for part in level for argument in part.args]
        if (size := size + len(level)) > MAX_FORMULA_LENGTH:
            raise ValueError(f"the potential has more than {MAX_FORMULA_LENGTH} parts; shorten it")
    if level:
        raise ValueError(f"the potential is nested more than {MAX_NESTING} deep; write it with fewer brackets")
    exact = {number: sympy.Rational(str(number)) for number in source.atoms(sympy.Float)}
    return source.xreplace(exact | {symbol: x for symbol in source.free_symbols if str(symbol) == "x"})


def value_of(name: str, value: object) -> sympy.Expr:
    """A real constant, which may hold parameters. A float counts as the decimal that it prints as."""
    try:
        found = formula_of(value if isinstance(value, sympy.Expr) else str(value))
    except ValueError:
        found = sympy.nan
    is_word = found.free_symbols and not isinstance(value, str | sympy.Expr)  # None, True and inf print as names
    if is_word or found.has(x, nu, sympy.nan) or found.is_real is False:
        raise ValueError(f"{name} must be a finite real number, or a formula for one without x and nu, not {value!r}")
    return found


class _Reader:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.depth = 0

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.unexpected(f"an operator (+ - * / ^) or {token!r}" if token else "an operator (+ - * / ^)")

    def unexpected(self, wanted: str) -> ValueError:
        found = repr(self.tokens[-1][:40]) if self.tokens[-1] else "the end"
        return ValueError(f"cannot read the potential: found {found} in place of {wanted}; write it like x^2/2 + g*x^4")

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        value = self.signed()
        while sign := self.take("*", "/"):
            value = modest(value * self.signed() if sign == "*" else value / self.signed())
        return value

    def signed(self) -> sympy.Expr:
        if self.depth > MAX_NESTING:
            raise ValueError(f"the potential is nested more than {MAX_NESTING} deep; write it with fewer brackets")
        self.depth += 1
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.atom()
        if self.take("**", "^"):
            value = _power(value, self.signed())
        self.depth -= 1
        return -value if negative else value

    def atom(self) -> sympy.Expr:
        if self.take("("):
            return self.bracketed()
        if re.fullmatch(_NUMBER, self.tokens[-1]):
            return _number(self.tokens.pop())
        if quoted := re.fullmatch(_QUOTED, self.tokens[-1]):
            self.tokens.pop()
            return sympy.Symbol(quoted[1])
        if not re.fullmatch(_NAME, self.tokens[-1]):
            raise self.unexpected("a number, a name or a bracket")
        name = self.tokens.pop()
        if self.take("("):
            if name not in FUNCTIONS:
                known = ", ".join(sorted(FUNCTIONS, key=str.lower))
                raise ValueError(f"{name} is not a known function; write {name}*(...) for a product, or use {known}")
            return _call(name, self.bracketed())
        if name in FUNCTIONS and name != "gamma":  # gamma is also a common name for a parameter
            raise ValueError(f"{name} is a function; write {name}(x)")
        return CONSTANTS.get(name, sympy.Symbol(name))

    def bracketed(self) -> sympy.Expr:
        value = self.sum()
        self.expect(")")
        return value


def _number(token: str) -> sympy.Expr:
    mantissa, _, exponent = token.lower().partition("e")
    if len(exponent) > 6 or len(mantissa) + abs(int(exponent or 0)) > MAX_NUMBER_DIGITS:
        raise _too_large()
    return sympy.Rational(token)


def _digits(value: sympy.Expr) -> float:
    return max((math.log10(max(abs(r.p), r.q)) for r in value.atoms(sympy.Rational)), default=0)


def modest(value: sympy.Expr) -> sympy.Expr:
    """The value, unless it is so large that a function of it could not be evaluated."""
    size = abs(value.evalf(5)) if value.is_number and not value.is_Rational else sympy.S.Zero
    if _digits(value) > MAX_NUMBER_DIGITS or (size.is_Float and size > 10**MAX_NUMBER_DIGITS):
        raise _too_large()
    return value


def _call(name: str, argument: sympy.Expr) -> sympy.Expr:
    """SymPy works out gamma(n) and exp(n*log(2)) at once, however long that takes."""
    eager = "gamma" in name or (name.startswith("exp") and argument.has(sympy.log))
    if eager and any(abs(number) > MAX_NUMBER_DIGITS for number in argument.atoms(sympy.Rational)):
        raise _too_large()
    return modest(FUNCTIONS[name](argument))


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    size = max((abs(r) for r in exponent.atoms(sympy.Rational)), default=1)
    if size > MAX_EXPONENT:
        raise ValueError(f"the potential has an exponent above {MAX_EXPONENT}; use a smaller one")
    if size * _digits(base) > MAX_NUMBER_DIGITS:
        raise _too_large()
    parameters = len(base.free_symbols - {x}) if base.has(sympy.Add) else 0
    if math.comb(int(size) + parameters, parameters) > MAX_EXPONENT:
        raise ValueError(f"a power in the potential multiplies out to over {MAX_EXPONENT} terms; use a smaller one")
    return modest(base**exponent)


def _too_large() -> ValueError:
    return ValueError(f"a number in the potential is too large (over {MAX_NUMBER_DIGITS} digits); make it a parameter")
