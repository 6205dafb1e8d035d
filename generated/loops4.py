# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""The loop expansion about an ML curve, for the brownian prior, through order 4.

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

ORDER = 4

# dW/dt, power by power. flow<l>_<k> is the part that the diffusion sigma^2 / 2 multiplies.
SLOPES = """
flow0_2 = -2*w0_2*w0_2;
dw0_2 = 1*diffusion*flow0_2 + 1*u2*weight;
flow0_3 = -6*w0_2*w0_3;
dw0_3 = 1*diffusion*flow0_3 + 1*u3*weight;
flow0_4 = -8*w0_2*w0_4 - 6*w0_3*w0_3;
dw0_4 = 1*diffusion*flow0_4 + 1*u4*weight;
flow0_5 = -10*w0_2*w0_5 - 20*w0_3*w0_4;
dw0_5 = 1*diffusion*flow0_5 + 1*u5*weight;
flow0_6 = -12*w0_2*w0_6 - 30*w0_3*w0_5 - 20*w0_4*w0_4;
dw0_6 = 1*diffusion*flow0_6 + 1*u6*weight;
flow0_7 = -14*w0_2*w0_7 - 42*w0_3*w0_6 - 70*w0_4*w0_5;
dw0_7 = 1*diffusion*flow0_7 + 1*u7*weight;
flow0_8 = -16*w0_2*w0_8 - 56*w0_3*w0_7 - 112*w0_4*w0_6 - 70*w0_5*w0_5;
dw0_8 = 1*diffusion*flow0_8 + 1*u8*weight;
flow0_9 = -18*w0_2*w0_9 - 72*w0_3*w0_8 - 168*w0_4*w0_7 - 252*w0_5*w0_6;
dw0_9 = 1*diffusion*flow0_9 + 1*u9*weight;
flow1_0 = 1*w0_2;
dw1_0 = 1*diffusion*flow1_0;
flow1_1 = -2*w0_2*w1_1 + 1*w0_3;
dw1_1 = 1*diffusion*flow1_1;
flow1_2 = -4*w0_2*w1_2 - 2*w0_3*w1_1 + 1*w0_4;
dw1_2 = 1*diffusion*flow1_2;
flow1_3 = -6*w0_2*w1_3 - 6*w0_3*w1_2 - 2*w0_4*w1_1 + 1*w0_5;
dw1_3 = 1*diffusion*flow1_3;
flow1_4 = -8*w0_2*w1_4 - 12*w0_3*w1_3 - 8*w0_4*w1_2 - 2*w0_5*w1_1 + 1*w0_6;
dw1_4 = 1*diffusion*flow1_4;
flow1_5 = -10*w0_2*w1_5 - 20*w0_3*w1_4 - 20*w0_4*w1_3 - 10*w0_5*w1_2 - 2*w0_6*w1_1 + 1*w0_7;
dw1_5 = 1*diffusion*flow1_5;
flow1_6 = -12*w0_2*w1_6 - 30*w0_3*w1_5 - 40*w0_4*w1_4 - 30*w0_5*w1_3 - 12*w0_6*w1_2 - 2*w0_7*w1_1 + 1*w0_8;
dw1_6 = 1*diffusion*flow1_6;
flow1_7 = -14*w0_2*w1_7 - 42*w0_3*w1_6 - 70*w0_4*w1_5 - 70*w0_5*w1_4 - 42*w0_6*w1_3 - 14*w0_7*w1_2 - 2*w0_8*w1_1
    + 1*w0_9;
dw1_7 = 1*diffusion*flow1_7;
flow2_0 = -1*w1_1*w1_1 + 1*w1_2;
dw2_0 = 1*diffusion*flow2_0;
flow2_1 = -2*w0_2*w2_1 - 2*w1_1*w1_2 + 1*w1_3;
dw2_1 = 1*diffusion*flow2_1;
flow2_2 = -4*w0_2*w2_2 - 2*w0_3*w2_1 - 2*w1_1*w1_3 - 2*w1_2*w1_2 + 1*w1_4;
dw2_2 = 1*diffusion*flow2_2;
flow2_3 = -6*w0_2*w2_3 - 6*w0_3*w2_2 - 2*w0_4*w2_1 - 2*w1_1*w1_4 - 6*w1_2*w1_3 + 1*w1_5;
dw2_3 = 1*diffusion*flow2_3;
flow2_4 = -8*w0_2*w2_4 - 12*w0_3*w2_3 - 8*w0_4*w2_2 - 2*w0_5*w2_1 - 2*w1_1*w1_5 - 8*w1_2*w1_4 - 6*w1_3*w1_3 + 1*w1_6;
dw2_4 = 1*diffusion*flow2_4;
flow2_5 = -10*w0_2*w2_5 - 20*w0_3*w2_4 - 20*w0_4*w2_3 - 10*w0_5*w2_2 - 2*w0_6*w2_1 - 2*w1_1*w1_6 - 10*w1_2*w1_5
    - 20*w1_3*w1_4 + 1*w1_7;
dw2_5 = 1*diffusion*flow2_5;
flow3_0 = -2*w1_1*w2_1 + 1*w2_2;
dw3_0 = 1*diffusion*flow3_0;
flow3_1 = -2*w0_2*w3_1 - 2*w1_1*w2_2 - 2*w1_2*w2_1 + 1*w2_3;
dw3_1 = 1*diffusion*flow3_1;
flow3_2 = -4*w0_2*w3_2 - 2*w0_3*w3_1 - 2*w1_1*w2_3 - 4*w1_2*w2_2 - 2*w1_3*w2_1 + 1*w2_4;
dw3_2 = 1*diffusion*flow3_2;
flow3_3 = -6*w0_2*w3_3 - 6*w0_3*w3_2 - 2*w0_4*w3_1 - 2*w1_1*w2_4 - 6*w1_2*w2_3 - 6*w1_3*w2_2 - 2*w1_4*w2_1 + 1*w2_5;
dw3_3 = 1*diffusion*flow3_3;
flow4_0 = -2*w1_1*w3_1 - 1*w2_1*w2_1 + 1*w3_2;
dw4_0 = 1*diffusion*flow4_0;
flow4_1 = -2*w0_2*w4_1 - 2*w1_1*w3_2 - 2*w1_2*w3_1 - 2*w2_1*w2_2 + 1*w3_3;
dw4_1 = 1*diffusion*flow4_1;
"""

# x<k>_<l>_<j> is the coefficient of hbar^l J^j in the mean of y^k when W is tilted by -J y, and f<k>_<l>_<j> that of
# the force on that mean. `inverse` is 1 / determinant.
MARGINAL = """
determinant = 1*w0_2;
f1_1_0 = -1/2*inverse*w0_3 - 1*w1_1;
x1_1_0 = 1*f1_1_0*inverse;
x2_0_2 = 1*inverse*inverse;
f1_0_2 = -1/2*w0_3*x2_0_2;
x1_0_2 = 1*f1_0_2*inverse;
x2_1_1 = 2*inverse*x1_1_0 + 2*x1_0_2;
x3_1_1 = 1*inverse*inverse + 2*x2_0_2;
f1_1_1 = -1*inverse*w1_2 - 1/2*w0_3*x2_1_1 - 1/6*w0_4*x3_1_1;
x1_1_1 = 1*f1_1_1*inverse;
x2_2_0 = 1*x1_1_0*x1_1_0 + 1*x1_1_1;
x3_2_0 = 1*inverse*x1_1_0 + 1*x2_1_1;
f1_2_0 = -1/2*inverse*w1_3 - 1/2*w0_3*x2_2_0 - 1/6*w0_4*x3_2_0 - 1/24*w0_5*x3_1_1 - 1*w1_2*x1_1_0 - 1*w2_1;
x1_2_0 = 1*f1_2_0*inverse;
x2_0_3 = 2*inverse*x1_0_2;
x3_0_3 = 1*inverse*x2_0_2;
f1_0_3 = -1/2*w0_3*x2_0_3 - 1/6*w0_4*x3_0_3;
x1_0_3 = 1*f1_0_3*inverse;
x2_1_2 = 2*inverse*x1_1_1 + 2*x1_0_2*x1_1_0 + 3*x1_0_3;
x3_1_2 = 1*inverse*x1_0_2 + 1*inverse*x2_1_1 + 1*x1_1_0*x2_0_2 + 3*x2_0_3;
x4_1_2 = 1*inverse*x3_1_1 + 3*x3_0_3;
f1_1_2 = -1/2*w0_3*x2_1_2 - 1/6*w0_4*x3_1_2 - 1/24*w0_5*x4_1_2 - 1*w1_2*x1_0_2 - 1/2*w1_3*x2_0_2;
x1_1_2 = 1*f1_1_2*inverse;
x2_2_1 = 2*inverse*x1_2_0 + 2*x1_1_0*x1_1_1 + 2*x1_1_2;
x3_2_1 = 1*inverse*x1_1_1 + 1*inverse*x2_2_0 + 1*x1_1_0*x2_1_1 + 2*x2_1_2;
x4_2_1 = 1*inverse*x3_2_0 + 1*x1_1_0*x3_1_1 + 2*x3_1_2;
x5_2_1 = 1*inverse*x3_1_1 + 2*x4_1_2;
f1_2_1 = -1*inverse*w2_2 - 1/2*w0_3*x2_2_1 - 1/6*w0_4*x3_2_1 - 1/24*w0_5*x4_2_1 - 1/120*w0_6*x5_2_1 - 1*w1_2*x1_1_1
    - 1/2*w1_3*x2_1_1 - 1/6*w1_4*x3_1_1;
x1_2_1 = 1*f1_2_1*inverse;
x2_3_0 = 2*x1_1_0*x1_2_0 + 1*x1_2_1;
x3_3_0 = 1*inverse*x1_2_0 + 1*x1_1_0*x2_2_0 + 1*x2_2_1;
x4_3_0 = 1*x1_1_0*x3_2_0 + 1*x3_2_1;
x5_3_0 = 1*x1_1_0*x3_1_1 + 1*x4_2_1;
f1_3_0 = -1/2*inverse*w2_3 - 1/2*w0_3*x2_3_0 - 1/6*w0_4*x3_3_0 - 1/24*w0_5*x4_3_0 - 1/120*w0_6*x5_3_0
    - 1/720*w0_7*x5_2_1 - 1*w1_2*x1_2_0 - 1/2*w1_3*x2_2_0 - 1/6*w1_4*x3_2_0 - 1/24*w1_5*x3_1_1 - 1*w2_2*x1_1_0 - 1*w3_1;
x1_3_0 = 1*f1_3_0*inverse;
x2_0_4 = 2*inverse*x1_0_3 + 1*x1_0_2*x1_0_2;
x3_0_4 = 1*inverse*x2_0_3 + 1*x1_0_2*x2_0_2;
x4_0_4 = 1*inverse*x3_0_3;
f1_0_4 = -1/2*w0_3*x2_0_4 - 1/6*w0_4*x3_0_4 - 1/24*w0_5*x4_0_4;
x1_0_4 = 1*f1_0_4*inverse;
x2_1_3 = 2*inverse*x1_1_2 + 2*x1_0_2*x1_1_1 + 2*x1_0_3*x1_1_0 + 4*x1_0_4;
x3_1_3 = 1*inverse*x1_0_3 + 1*inverse*x2_1_2 + 1*x1_0_2*x2_1_1 + 1*x1_1_0*x2_0_3 + 1*x1_1_1*x2_0_2 + 4*x2_0_4;
x4_1_3 = 1*inverse*x3_1_2 + 1*x1_0_2*x3_1_1 + 1*x1_1_0*x3_0_3 + 4*x3_0_4;
x5_1_3 = 1*inverse*x4_1_2 + 4*x4_0_4;
f1_1_3 = -1/2*w0_3*x2_1_3 - 1/6*w0_4*x3_1_3 - 1/24*w0_5*x4_1_3 - 1/120*w0_6*x5_1_3 - 1*w1_2*x1_0_3 - 1/2*w1_3*x2_0_3
    - 1/6*w1_4*x3_0_3;
x1_1_3 = 1*f1_1_3*inverse;
x2_2_2 = 2*inverse*x1_2_1 + 2*x1_0_2*x1_2_0 + 2*x1_1_0*x1_1_2 + 1*x1_1_1*x1_1_1 + 3*x1_1_3;
x3_2_2 = 1*inverse*x1_1_2 + 1*inverse*x2_2_1 + 1*x1_0_2*x2_2_0 + 1*x1_1_0*x2_1_2 + 1*x1_1_1*x2_1_1 + 1*x1_2_0*x2_0_2
    + 3*x2_1_3;
x4_2_2 = 1*inverse*x3_2_1 + 1*x1_0_2*x3_2_0 + 1*x1_1_0*x3_1_2 + 1*x1_1_1*x3_1_1 + 3*x3_1_3;
x5_2_2 = 1*inverse*x4_2_1 + 1*x1_0_2*x3_1_1 + 1*x1_1_0*x4_1_2 + 3*x4_1_3;
x6_2_2 = 1*inverse*x5_2_1 + 3*x5_1_3;
f1_2_2 = -1/2*w0_3*x2_2_2 - 1/6*w0_4*x3_2_2 - 1/24*w0_5*x4_2_2 - 1/120*w0_6*x5_2_2 - 1/720*w0_7*x6_2_2 - 1*w1_2*x1_1_2
    - 1/2*w1_3*x2_1_2 - 1/6*w1_4*x3_1_2 - 1/24*w1_5*x4_1_2 - 1*w2_2*x1_0_2 - 1/2*w2_3*x2_0_2;
x1_2_2 = 1*f1_2_2*inverse;
x2_3_1 = 2*inverse*x1_3_0 + 2*x1_1_0*x1_2_1 + 2*x1_1_1*x1_2_0 + 2*x1_2_2;
x3_3_1 = 1*inverse*x1_2_1 + 1*inverse*x2_3_0 + 1*x1_1_0*x2_2_1 + 1*x1_1_1*x2_2_0 + 1*x1_2_0*x2_1_1 + 2*x2_2_2;
x4_3_1 = 1*inverse*x3_3_0 + 1*x1_1_0*x3_2_1 + 1*x1_1_1*x3_2_0 + 1*x1_2_0*x3_1_1 + 2*x3_2_2;
x5_3_1 = 1*inverse*x4_3_0 + 1*x1_1_0*x4_2_1 + 1*x1_1_1*x3_1_1 + 2*x4_2_2;
x6_3_1 = 1*inverse*x5_3_0 + 1*x1_1_0*x5_2_1 + 2*x5_2_2;
x7_3_1 = 1*inverse*x5_2_1 + 2*x6_2_2;
f1_3_1 = -1*inverse*w3_2 - 1/2*w0_3*x2_3_1 - 1/6*w0_4*x3_3_1 - 1/24*w0_5*x4_3_1 - 1/120*w0_6*x5_3_1 - 1/720*w0_7*x6_3_1
    - 1/5040*w0_8*x7_3_1 - 1*w1_2*x1_2_1 - 1/2*w1_3*x2_2_1 - 1/6*w1_4*x3_2_1 - 1/24*w1_5*x4_2_1 - 1/120*w1_6*x5_2_1
    - 1*w2_2*x1_1_1 - 1/2*w2_3*x2_1_1 - 1/6*w2_4*x3_1_1;
x1_3_1 = 1*f1_3_1*inverse;
x2_4_0 = 2*x1_1_0*x1_3_0 + 1*x1_2_0*x1_2_0 + 1*x1_3_1;
x3_4_0 = 1*inverse*x1_3_0 + 1*x1_1_0*x2_3_0 + 1*x1_2_0*x2_2_0 + 1*x2_3_1;
x4_4_0 = 1*x1_1_0*x3_3_0 + 1*x1_2_0*x3_2_0 + 1*x3_3_1;
x5_4_0 = 1*x1_1_0*x4_3_0 + 1*x1_2_0*x3_1_1 + 1*x4_3_1;
x6_4_0 = 1*x1_1_0*x5_3_0 + 1*x5_3_1;
x7_4_0 = 1*x1_1_0*x5_2_1 + 1*x6_3_1;
f1_4_0 = -1/2*inverse*w3_3 - 1/2*w0_3*x2_4_0 - 1/6*w0_4*x3_4_0 - 1/24*w0_5*x4_4_0 - 1/120*w0_6*x5_4_0
    - 1/720*w0_7*x6_4_0 - 1/5040*w0_8*x7_4_0 - 1/40320*w0_9*x7_3_1 - 1*w1_2*x1_3_0 - 1/2*w1_3*x2_3_0 - 1/6*w1_4*x3_3_0
    - 1/24*w1_5*x4_3_0 - 1/120*w1_6*x5_3_0 - 1/720*w1_7*x5_2_1 - 1*w2_2*x1_2_0 - 1/2*w2_3*x2_2_0 - 1/6*w2_4*x3_2_0
    - 1/24*w2_5*x3_1_1 - 1*w3_2*x1_1_0 - 1*w4_1;
x1_4_0 = 1*f1_4_0*inverse;
k0_1 = -1*w1_0;
k0_2 = 1/2*w0_2*x2_2_0 + 1/6*w0_3*x3_2_0 + 1/24*w0_4*x3_1_1 - 1*w2_0;
k0_3 = -1/4*inverse*w2_2 + 1/4*w0_2*x2_3_0 + 1/12*w0_3*x3_3_0 + 1/48*w0_4*x4_3_0 + 1/240*w0_5*x5_3_0
    + 1/1440*w0_6*x5_2_1 - 1/2*w2_1*x1_1_0 - 1*w3_0;
k0_4 = -1/3*inverse*w3_2 + 1/6*w0_2*x2_4_0 + 1/18*w0_3*x3_4_0 + 1/72*w0_4*x4_4_0 + 1/360*w0_5*x5_4_0
    + 1/2160*w0_6*x6_4_0 + 1/15120*w0_7*x7_4_0 + 1/120960*w0_8*x7_3_1 - 1/3*w2_1*x1_2_0 - 1/6*w2_2*x2_2_0
    - 1/18*w2_3*x3_2_0 - 1/72*w2_4*x3_1_1 - 2/3*w3_1*x1_1_0 - 1*w4_0;
k2_1 = 1*inverse;
k1_1 = 1*x1_1_0;
k3_2 = 2*x1_0_2;
k2_2 = 1*x1_1_1;
k1_2 = 1*x1_2_0;
k4_3 = 6*x1_0_3;
k3_3 = 2*x1_1_2;
k2_3 = 1*x1_2_1;
k1_3 = 1*x1_3_0;
k5_4 = 24*x1_0_4;
k4_4 = 6*x1_1_3;
k3_4 = 2*x1_2_2;
k2_4 = 1*x1_3_1;
k1_4 = 1*x1_4_0;
"""


def _derivatives() -> tuple[float, ...]:
    """u2, u3, ...: the derivatives of U at 0."""
    return 1, 1, 1, 1, 1, 1, 1, 1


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
