"""Series in ν as functions, in Horner's form."""

import math
from collections.abc import Sequence

import sympy

from bftsym.codegen.printing import Printer, promoted
from bftsym.symbolic.correlator import Correlator
from bftsym.symbolic.formulas.fractions import whole_power
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu

MAX_UNSCALED_EXPONENT = 200  # a number beyond 10 to this power, or its inverse, leaves too little of a float's range
MAX_EXPONENT_STEP = 300  # a float holds 10 to this power


def horner_steps(values: Sequence[sympy.Expr]) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Σ values[a] νᵃ as pairs (term, factor), from the highest power down: add the term, then multiply by the factor.

    Whatever grows from order to order goes into the factors with ν, since g¹⁰⁰ overflows long before (g ν)¹⁰⁰ does.
    """
    highest = max((a for a, value in enumerate(values) if value != 0), default=0)
    values = values[: highest + 1]
    common = [power * number for power, number in zip(_common_powers(values), _common_numbers(values), strict=True)]
    factors = [common[0], *(nu * common[a] / common[a - 1] for a in range(1, highest + 1))]
    terms = [sympy.Add(*(part / c for part in sympy.Add.make_args(v))) for v, c in zip(values, common, strict=True)]
    return list(zip(terms, factors, strict=True))[::-1]


def series_function(printer: Printer, name: str, series: sympy.Expr, order: int) -> str:
    """`name(nu)` for scalars and arrays."""
    body = [promoted(["nu", *printer.names.values()]), *_summed(printer, series, order, "total"), "return total"]
    summary = f"{name.replace('_', ' ').capitalize()} of x on a flat curve: {printer.exact(series)}."
    return printer.function(f"@_elementwise {name}", ["nu: Any"], "Any", summary, body)


def correlator_function(printer: Printer, correlator: Correlator) -> str:
    """`correlator(nu, z)` for scalars and arrays: a series in ν for each power of the lag and each rate of decay."""
    body = [promoted(["nu", "z", *printer.names.values()]), f"_lag = {printer.product(correlator.frequency, 'abs(z)')}"]
    body += ["if _lag == math.inf:", "    return 0.0", "total = 0.0"]
    for (m, p), series in correlator.terms.items():
        decay = f"math.exp(-{'' if m == 1 else f'{m} * '}_lag{f' / {p}' * (p > 1)})"
        shape = f"(_lag * {decay}) ** {p}" if p > 1 else "_lag * " * p + decay  # the power alone could overflow
        body += [*_summed(printer, series, correlator.order, "_series"), f"total += _series * {shape}"]
    summary = f"The covariance of x(0) and x(z) on a flat curve: {printer.exact(correlator.closed_form().expr)}."
    return printer.function("@_elementwise correlator", ["nu: Any", "z: Any"], "Any", summary, [*body, "return total"])


def _summed(printer: Printer, series: sympy.Expr, order: int, total: str) -> list[str]:
    """Statements that leave the series' value in the variable `total`."""
    lines: list[str] = []
    pending = ""  # the factor that the total still lacks
    for term, factor in horner_steps(coefficients(series, order)):
        products = printer.terms(term)
        if not lines and products:
            sign, product = products.pop(0)
            lines.append(f"{total} = {sign.strip('+')}{product}")
        elif pending == "nu" and products:
            lines.append(f"{total} = {total} * nu {' '.join(products.pop(0))}")
        elif pending:
            lines.append(f"{total} *= {pending}")
        lines += [f"{total} {sign}= {product}" for sign, product in products]
        constant, power = factor.as_independent(nu, as_Add=False)
        pending = "" if factor == 1 else printer.product(constant, *["nu"] * (power != 1))
    return [*lines, *([f"{total} *= {pending}"] if pending else [])] if lines else [f"{total} = 0.0 * nu"]


def _common_powers(values: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """For each order, the powers of parameters that divide it and all the higher ones. So each divides the next."""
    found: list[sympy.Expr] = []
    shared: dict[sympy.Expr, int] | None = None
    for value in reversed(values):
        for term in sympy.Add.make_args(value) if value != 0 else ():
            powers = dict(
                whole_power(f) for f in sympy.Mul.make_args(term) if f.is_Symbol or (f.is_Pow and not f.is_number)
            )
            powers = {base: power for base, power in powers.items() if power < 0 or not base.is_Add}
            shared = powers if shared is None else shared
            shared = {b: min(p, powers[b], key=abs) for b, p in shared.items() if p * powers.get(b, 0) > 0}
        found.append(sympy.Mul(*(base**power for base, power in (shared or {}).items())))
    return found[::-1]


def _common_numbers(values: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """Ones, unless a number is extreme. Then for each order the power of ten of its largest number."""
    sizes = {a: max(map(_exponent, sympy.Add.make_args(value))) for a, value in enumerate(values) if value != 0}
    if all(abs(size) < MAX_UNSCALED_EXPONENT for size in sizes.values()):
        return [sympy.S.One] * len(values)
    exponents = [sizes.get(0, 0)]
    for a in range(1, len(values)):
        b = min(b for b in sizes if b >= a)  # the orders that vanish share the way to the next
        exponents.append(exponents[-1] + max((sizes[b] - exponents[-1]) // (b - a + 1), -MAX_EXPONENT_STEP))
    return [sympy.Integer(10) ** exponent for exponent in exponents]


def _exponent(term: sympy.Expr) -> int:
    """Of the term's numerical factor times the largest number in each of its sums."""
    number = term.as_coeff_Mul(rational=True)[0]
    sums = (max(map(_exponent, factor.args)) for factor in sympy.Mul.make_args(term) if factor.is_Add)
    return round(math.log10(abs(number.p)) - math.log10(number.q)) + sum(sums)
