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
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from bftsym.generated.caching import compiled
from bftsym.generated.tables import Loops

Message = tuple[float, ...]


def _inline(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)(function)


@_inline
def slope(w: Message, diffusion: float, weight: float) -> Message:
    """The table of slopes, unrolled for long meshes: 323 operations."""
    (
        w0_2, w0_3, w0_4, w0_5, w0_6, w0_7, w0_8, w0_9, _, w1_1, w1_2, w1_3, w1_4, w1_5, w1_6, w1_7, _, w2_1, w2_2,
        w2_3, w2_4, w2_5, _, w3_1, w3_2, w3_3, _, w4_1,
    ) = w
    dw0_2 = diffusion * (-2 * w0_2**2) + weight
    dw0_3 = diffusion * (-6 * w0_2 * w0_3) + weight
    dw0_4 = diffusion * (-8 * w0_2 * w0_4 - 6 * w0_3**2) + weight
    dw0_5 = diffusion * (-10 * w0_2 * w0_5 - 20 * w0_3 * w0_4) + weight
    dw0_6 = diffusion * (-12 * w0_2 * w0_6 - 30 * w0_3 * w0_5 - 20 * w0_4**2) + weight
    dw0_7 = diffusion * (-14 * w0_2 * w0_7 - 42 * w0_3 * w0_6 - 70 * w0_4 * w0_5) + weight
    dw0_8 = diffusion * (-16 * w0_2 * w0_8 - 56 * w0_3 * w0_7 - 112 * w0_4 * w0_6 - 70 * w0_5**2) + weight
    dw0_9 = diffusion * (-18 * w0_2 * w0_9 - 72 * w0_3 * w0_8 - 168 * w0_4 * w0_7 - 252 * w0_5 * w0_6) + weight
    dw1_0 = diffusion * (w0_2)
    dw1_1 = diffusion * (-2 * w0_2 * w1_1 + w0_3)
    dw1_2 = diffusion * (-4 * w0_2 * w1_2 - 2 * w0_3 * w1_1 + w0_4)
    dw1_3 = diffusion * (-6 * w0_2 * w1_3 - 6 * w0_3 * w1_2 - 2 * w0_4 * w1_1 + w0_5)
    dw1_4 = diffusion * (-8 * w0_2 * w1_4 - 12 * w0_3 * w1_3 - 8 * w0_4 * w1_2 - 2 * w0_5 * w1_1 + w0_6)
    dw1_5 = (
        diffusion * (-10 * w0_2 * w1_5 - 20 * w0_3 * w1_4 - 20 * w0_4 * w1_3 - 10 * w0_5 * w1_2 - 2 * w0_6 * w1_1
        + w0_7)
    )
    dw1_6 = (
        diffusion * (-12 * w0_2 * w1_6 - 30 * w0_3 * w1_5 - 40 * w0_4 * w1_4 - 30 * w0_5 * w1_3 - 12 * w0_6 * w1_2
        - 2 * w0_7 * w1_1 + w0_8)
    )
    dw1_7 = (
        diffusion * (-14 * w0_2 * w1_7 - 42 * w0_3 * w1_6 - 70 * w0_4 * w1_5 - 70 * w0_5 * w1_4 - 42 * w0_6 * w1_3
        - 14 * w0_7 * w1_2 - 2 * w0_8 * w1_1 + w0_9)
    )
    dw2_0 = diffusion * (-w1_1**2 + w1_2)
    dw2_1 = diffusion * (-2 * w0_2 * w2_1 - 2 * w1_1 * w1_2 + w1_3)
    dw2_2 = diffusion * (-4 * w0_2 * w2_2 - 2 * w0_3 * w2_1 - 2 * w1_1 * w1_3 - 2 * w1_2**2 + w1_4)
    dw2_3 = (
        diffusion * (-6 * w0_2 * w2_3 - 6 * w0_3 * w2_2 - 2 * w0_4 * w2_1 - 2 * w1_1 * w1_4 - 6 * w1_2 * w1_3 + w1_5)
    )
    dw2_4 = (
        diffusion * (-8 * w0_2 * w2_4 - 12 * w0_3 * w2_3 - 8 * w0_4 * w2_2 - 2 * w0_5 * w2_1 - 2 * w1_1 * w1_5
        - 8 * w1_2 * w1_4 - 6 * w1_3**2 + w1_6)
    )
    dw2_5 = (
        diffusion * (-10 * w0_2 * w2_5 - 20 * w0_3 * w2_4 - 20 * w0_4 * w2_3 - 10 * w0_5 * w2_2 - 2 * w0_6 * w2_1
        - 2 * w1_1 * w1_6 - 10 * w1_2 * w1_5 - 20 * w1_3 * w1_4 + w1_7)
    )
    dw3_0 = diffusion * (-2 * w1_1 * w2_1 + w2_2)
    dw3_1 = diffusion * (-2 * w0_2 * w3_1 - 2 * w1_1 * w2_2 - 2 * w1_2 * w2_1 + w2_3)
    dw3_2 = (
        diffusion * (-4 * w0_2 * w3_2 - 2 * w0_3 * w3_1 - 2 * w1_1 * w2_3 - 4 * w1_2 * w2_2 - 2 * w1_3 * w2_1 + w2_4)
    )
    dw3_3 = (
        diffusion * (-6 * w0_2 * w3_3 - 6 * w0_3 * w3_2 - 2 * w0_4 * w3_1 - 2 * w1_1 * w2_4 - 6 * w1_2 * w2_3
        - 6 * w1_3 * w2_2 - 2 * w1_4 * w2_1 + w2_5)
    )
    dw4_0 = diffusion * (-2 * w1_1 * w3_1 - w2_1**2 + w3_2)
    dw4_1 = diffusion * (-2 * w0_2 * w4_1 - 2 * w1_1 * w3_2 - 2 * w1_2 * w3_1 - 2 * w2_1 * w2_2 + w3_3)
    return (
        dw0_2, dw0_3, dw0_4, dw0_5, dw0_6, dw0_7, dw0_8, dw0_9, dw1_0, dw1_1, dw1_2, dw1_3, dw1_4, dw1_5, dw1_6, dw1_7,
        dw2_0, dw2_1, dw2_2, dw2_3, dw2_4, dw2_5, dw3_0, dw3_1, dw3_2, dw3_3, dw4_0, dw4_1,
    )


@_inline
def _along(w: Message, share: float, change: Message) -> Message:
    return (
        w[0] + share * change[0], w[1] + share * change[1], w[2] + share * change[2], w[3] + share * change[3],
        w[4] + share * change[4], w[5] + share * change[5], w[6] + share * change[6], w[7] + share * change[7],
        w[8] + share * change[8], w[9] + share * change[9], w[10] + share * change[10], w[11] + share * change[11],
        w[12] + share * change[12], w[13] + share * change[13], w[14] + share * change[14], w[15] + share * change[15],
        w[16] + share * change[16], w[17] + share * change[17], w[18] + share * change[18], w[19] + share * change[19],
        w[20] + share * change[20], w[21] + share * change[21], w[22] + share * change[22], w[23] + share * change[23],
        w[24] + share * change[24], w[25] + share * change[25], w[26] + share * change[26], w[27] + share * change[27],
    )


@_inline
def _advance(w: Message, diffusion: float, a: float, b: float, c: float, u: float, du: float) -> Message:
    """One Runge-Kutta step from u to u + du, in a cell of unit width whose weight is a + b u + c u^2."""
    middle, end = u + du / 2, u + du
    central = max(a + middle * (b + middle * c), 0.0)
    first = slope(w, diffusion, max(a + u * (b + u * c), 0.0))
    second = slope(_along(w, du / 2, first), diffusion, central)
    third = slope(_along(w, du / 2, second), diffusion, central)
    fourth = slope(_along(w, du, third), diffusion, max(a + end * (b + end * c), 0.0))
    return _along(_along(w, du / 6, _along(first, 2.0, _along(second, 1.0, third))), du / 6, fourth)


@compiled
def sweep(
    sigma: float, edges: np.ndarray, weights: np.ndarray, at: np.ndarray, step: float, forward: bool,
    messages: np.ndarray
) -> None:
    """Carry one message across the cells, in the steps that the tables take, and add it to `messages` at each time."""
    w: Message = (
        0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
        0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
    )
    cells, done = edges.size - 1, 0
    for index in range(cells):
        cell = index if forward else cells - 1 - index
        width = edges[cell + 1] - edges[cell]
        origin, side = (edges[cell], 0) if forward else (edges[cell + 1], 2)
        start, middle, end = width * weights[cell, side], width * weights[cell, 1], width * weights[cell, 2 - side]
        b, c = 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle
        diffusion, u = sigma * sigma * width / 2, 0.0
        while u < 1:
            length = 2 * diffusion * w[0] * (1 - u)
            reach = u + (1 - u) / np.ceil(length / step) + 1e-15 if length > step else 1.0
            output = done if forward else at.size - 1 - done
            distance = abs(at[output] - origin) if done < at.size else np.inf
            aside = distance <= reach * width
            moved = _advance(w, diffusion, start, b, c, u, (distance / width if aside else reach) - u)
            if aside:
                for i in range(28):
                    messages[output, i] += moved[i]
                done += 1
            else:
                w, u = moved, reach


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


LOOPS = Loops(ORDER, SLOPES, MARGINAL, (1,), _gaussian, _derivatives, sweep)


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
