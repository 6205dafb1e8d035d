"""python-flint's working precision, which is a global setting, and the ways into its balls and out."""

from collections.abc import Iterator
from contextlib import contextmanager

import flint
import sympy


@contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Compute with balls of this many digits inside the block."""
    saved, flint.ctx.dps = flint.ctx.prec, digits
    try:
        yield
    finally:
        flint.ctx.prec = saved


def ball(number: sympy.Expr) -> flint.arb:
    """A real number at the working precision."""
    return flint.arb(sympy.Float(number.evalf(flint.ctx.dps + 5), flint.ctx.dps + 5))


def fraction(value: flint.arb) -> flint.fmpq:
    """The middle of a ball, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return mantissa * flint.fmpq(2) ** int(exponent)
