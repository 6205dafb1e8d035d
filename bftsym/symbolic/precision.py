"""python-flint's working precision, which is a global setting."""

from collections.abc import Iterator
from contextlib import contextmanager

import flint


@contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Compute with balls of this many digits inside the block."""
    saved, flint.ctx.dps = flint.ctx.prec, digits
    try:
        yield
    finally:
        flint.ctx.prec = saved
