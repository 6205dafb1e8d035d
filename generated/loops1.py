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
    """The table of slopes, unrolled for long meshes: 13 operations."""
    w0_2, w0_3, _, w1_1 = w
    dw0_2 = diffusion * (-2 * w0_2**2) + weight
    dw0_3 = diffusion * (-6 * w0_2 * w0_3) + weight
    dw1_0 = diffusion * (w0_2)
    dw1_1 = diffusion * (-2 * w0_2 * w1_1 + w0_3)
    return dw0_2, dw0_3, dw1_0, dw1_1


@_inline
def _along(w: Message, share: float, change: Message) -> Message:
    return w[0] + share * change[0], w[1] + share * change[1], w[2] + share * change[2], w[3] + share * change[3]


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
    w: Message = 0.0, 0.0, 0.0, 0.0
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
                for i in range(4):
                    messages[output, i] += moved[i]
                done += 1
            else:
                w, u = moved, reach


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
