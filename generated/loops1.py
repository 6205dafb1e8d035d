# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""The loop expansion about an ML curve, for the brownian prior, through order 1.

U(x) = -x + exp(x) - 1

The weight of a path x(t) is exp(-int dt [x'^2 / (2 sigma^2) + r(t) U(x)]), and its two ends are free. The message
from either side is exp(-W / hbar), with W = sum of hbar^l w<l>_<k> y^k / k! and y = x. `cumulants` is the way
in; `expand` gives the same loop by loop, with the logarithm of the path integral. Both take:

    sigma    the prior's volatility
    edges    the increasing edges of n cells, each well below the local correlation time unless r is 0 there
    weights  (n, 3): r at the start, middle and end of each cell; the ML rate, or 0 where nothing is observed
    at       sorted output times between the first edge and the last
"""

# fmt: off
import math
from typing import Any

import numpy as np
from bftsym.generated.tables import Loops

ORDER = 1

# dW/dt, power by power. flow<l>_<k> is the part that the diffusion sigma^2 / 2 multiplies.
SLOPES = """
flow0_2 = -2*w0_2*w0_2;
dw0_2 = 1*diffusion*flow0_2 + 1*u2*weight;
flow0_3 = -6*w0_2*w0_3;
dw0_3 = 1*diffusion*flow0_3 + 1*u3*weight;
flow1_0 = 1*w0_2;
dw1_0 = 1*diffusion*flow1_0;
flow1_1 = -2*w0_2*w1_1 + 1*w0_3;
dw1_1 = 1*diffusion*flow1_1;
"""

# x<k>_<l>_<j> is the coefficient of hbar^l J^j in the mean of y^k when W is tilted by -J y, and f<k>_<l>_<j> that of
# the force on that mean. `inverse` is 1 / determinant.
MARGINAL = """
determinant = 1*w0_2;
f1_1_0 = -1/2*inverse*w0_3 - 1*w1_1;
x1_1_0 = 1*f1_1_0*inverse;
k0_1 = -1*w1_0;
k2_1 = 1*inverse;
k1_1 = 1*x1_1_0;
"""


def _derivatives() -> tuple[float, ...]:
    """u2, u3, ...: the derivatives of U at 0."""
    return 1, 1


def _gaussian(determinant: np.ndarray) -> np.ndarray:
    return (1 / 2) * np.log(2 * math.pi / determinant)


LOOPS = Loops(ORDER, SLOPES, MARGINAL, (1,), _gaussian, _derivatives)


def expand_many(
    sigmas: Any, edges: Any, weights: Any, at: Any, step: float = 0.1
) -> tuple[np.ndarray, np.ndarray]:
    """`expand` for many sigmas on one mesh. The weights and both results gain a first axis, for the sigma."""
    return LOOPS.expand(sigmas, edges, weights, at, step)


def expand(
    sigma: float, edges: Any, weights: Any, at: Any, step: float = 0.1
) -> tuple[np.ndarray, np.ndarray]:
    """Loop by loop: cumulants 1 to ORDER + 1 of x, as (times, cumulants, loops), and the log of the path integral."""
    terms, integral = LOOPS.expand(sigma, edges, np.asarray(weights)[None], at, step)
    return terms[0], integral[0]


def cumulants(sigma: float, edges: Any, weights: Any, at: Any) -> np.ndarray:
    """Cumulants 1 to ORDER + 1 of x, as (times, cumulants)."""
    return expand(sigma, edges, weights, at)[0].sum(axis=2)
