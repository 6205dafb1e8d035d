"""The shipped smooth loops: against the direct solution on a flat curve, and by an identity on any curve."""

from collections.abc import Iterator
from importlib import import_module
from math import factorial
from typing import Any

import numpy as np
from scipy.integrate import simpson

from bftsym.checking.comparison import Comparison, worst
from bftsym.checking.direct import by_powers
from bftsym.checking.oscillator import levels_within
from bftsym.checking.printed import STEPPED_DIGITS
from bftsym.checking.smooth import SmoothDirect
from bftsym.codegen.package import SHIPPED
from bftsym.symbolic.potential import Potential
from bftsym.validation.check.shipped import ODE_STEP

SMOOTH_HALF_LENGTH, SMOOTH_CELLS = 60, 2400  # in τ, of which a message forgets e^(−z/√2)
UNIT_SIGMA, UNIT_RATE = 8**0.25, 8**-0.5  # with these ν = τ = 1, so that loop l is the coefficient of νˡ


def shipped_smooth_loops(digits: int) -> Iterator[Comparison]:
    """On a flat curve they give the series. On any curve ∫ r* ⟨eˣ⟩ dt = ∫ r* dt, loop by loop."""
    name, highest = SHIPPED["smooth"]
    well, edges = Potential(), np.linspace(-SMOOTH_HALF_LENGTH, SMOOTH_HALF_LENGTH, SMOOTH_CELLS + 1)
    series = by_powers(
        lambda nu: SmoothDirect(well, nu, levels_within(0, 0, highest)).flat_cumulants(highest + 1), highest
    )
    short = np.linspace(0, 6, SMOOTH_CELLS + 1)
    rates = UNIT_RATE * (2 + np.sin(np.column_stack([short[:-1], (short[:-1] + short[1:]) / 2, short[1:]])))
    for order in range(1, highest + 1):
        expand = import_module(f"bftsym.generated.{name}{order}").expand
        (terms,), _ = expand(UNIT_SIGMA, edges, np.full((SMOOTH_CELLS, 3), UNIT_RATE), [0.0], step=ODE_STEP)
        pairs = [pair for row, exact in zip(terms, series, strict=False) for pair in zip(row, exact, strict=False)]
        yield worst(f"shipped {name}{order}: flat", pairs, STEPPED_DIGITS)
        terms = expand(UNIT_SIGMA, short, rates, short, step=ODE_STEP)[0]
        mean, gained = (simpson(part * (2 + np.sin(short)), x=short) for part in (terms[:, 0, -1], _last_loop(terms)))
        yield Comparison(f"shipped {name}{order}: the mean keeps the count", mean, mean - gained, STEPPED_DIGITS)


def _last_loop(terms: np.ndarray) -> np.ndarray:
    """Of ⟨eˣ⟩ = exp(Σ κₙ/n!) at each time."""
    exponent = np.einsum("tnl,n->lt", terms, [1 / factorial(n + 1) for n in range(terms.shape[1])])
    loops: list[Any] = [1]
    for loop in range(1, terms.shape[2] + 1):
        loops.append(sum(j * exponent[j - 1] * loops[loop - j] for j in range(1, loop + 1)) / loop)
    return loops[-1]
