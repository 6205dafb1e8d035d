"""The loop expansion as it is printed for a potential of one's own, run as plain Python on a flat curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy
from flint import arb

from bftsym.checking.comparison import Comparison, worst
from bftsym.checking.direct import Direct, by_powers
from bftsym.checking.oscillator import levels_within
from bftsym.checking.printed import STEPPED_DIGITS
from bftsym.checking.smooth import SmoothDirect
from bftsym.codegen.loops import loops_source
from bftsym.symbolic.potential import Potential
from bftsym.validation.check.smooth import UNIT_RATE, UNIT_SIGMA

# No derivative is 1 or like another, as all of the shipped potential's are.
OWN_POTENTIAL, OWN_PARAMETERS = "x^2 + a*x^3/5 + b*x^4/7 + x^5/11 + x^6/13", {"a": 2, "b": 3}
OWN_LOOPS, OWN_HALF_LENGTH, OWN_CELLS = 2, 30, 120  # in τ, so long that the borders are forgotten
# For each prior its direct solution, and the sigma and the weight that make ν = τ = 1.
UNIT_MODELS = {"brownian": (Direct, 2**0.5, 0.5), "smooth": (SmoothDirect, UNIT_SIGMA, UNIT_RATE)}


def printed_loops(digits: int) -> Iterator[Comparison]:
    """Loop l of each cumulant is its coefficient of νˡ."""
    family = Potential(OWN_POTENTIAL)
    well = family.given({name: sympy.Integer(value) for name, value in OWN_PARAMETERS.items()})
    for prior, (solver, sigma, weight) in UNIT_MODELS.items():
        own: dict[str, Any] = {}
        exec(loops_source(OWN_LOOPS, family.formula, prior).replace("@compiled\n", ""), own)
        edges = np.linspace(-OWN_HALF_LENGTH, OWN_HALF_LENGTH, OWN_CELLS + 1)
        weights = np.full((OWN_CELLS, 3), weight)
        (terms,), _ = own["expand"](sigma, edges, weights, [0.0], *OWN_PARAMETERS.values(), step=0.3)

        def measure(nu: sympy.Rational, solver: Any = solver) -> list[arb]:
            return list(solver(well, nu, levels_within(0, 0, OWN_LOOPS)).flat_cumulants(OWN_LOOPS + 1))

        direct = [value for series in by_powers(measure, OWN_LOOPS) for value in series]
        yield worst(f"printed loops, {prior}: flat", zip(terms.ravel(), direct, strict=True), STEPPED_DIGITS)
