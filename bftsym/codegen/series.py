"""Series in ν as functions, in Horner form."""

import sympy

from bftsym.codegen.printing import Printer
from bftsym.symbolic.ring import coefficients


def series_function(printer: Printer, name: str, series: sympy.Expr, order: int) -> str:
    """`name(nu)` for scalars and arrays."""
    values = coefficients(series, order)
    powers = [power for power, value in enumerate(values) if value != 0]
    body: list[str] = []
    for power in range(max(powers, default=0), 0, -1):
        for i, (sign, product) in enumerate(printer.terms(values[power]) or [("+", "")]):
            if not body:
                body.append(f"total = {sign.strip('+')}{product}")
            elif i == 0:
                body.append(f"total = total * nu {sign} {product}" if product else "total *= nu")
            else:
                body.append(f"total {sign}= {product}")
    body.append("return total * nu" if body else "return 0.0 * nu")
    summary = f"{name.replace('_', ' ').capitalize()} of x on a flat curve: {printer.exact(series)}."
    return printer.function(f"@_elementwise {name}", ["nu: Any"], "Any", summary, body)
