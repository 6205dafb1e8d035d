# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""The loop expansion about an ML curve, through order 1.

U(x) = -x + exp(x) - 1

The weight of a path x(t) is exp(-int dt [x'^2 / (2 sigma^2) + r(t) U(x)]), and its two ends are free. The message from
either side is exp(-W / hbar), with W = sum of hbar^l w<l>_<k> x^k / k!. `cumulants` is the way in; `expand` gives
the same loop by loop, with the logarithm of the path integral. Both take:

    sigma    the prior's volatility
    edges    the increasing edges of n cells, each well below the local correlation time unless r is 0 there
    weights  (n, 3): r at the start, middle and end of each cell; the ML rate, or 0 where nothing is observed
    at       sorted output times between the first edge and the last
"""

# fmt: off
import math
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

ORDER = 1
STABLE_STEP = 2.5 / 3  # x^k relaxes k times per correlation time, and a Runge-Kutta step is stable to 2.78
Message = tuple[float, ...]


def _compile(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.njit(cache=__name__ in sys.modules, **options)(function)
    except RuntimeError:  # there is no folder to cache in
        return numba.njit(**options)(function)


def _inline(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)(function)


@_inline
def slope(w: Message, diffusion: float, weight: float) -> Message:
    """dW/dt = diffusion (hbar W'' - W'^2) + weight U, power by power: 13 operations."""
    w0_2, w0_3, _, w1_1 = w
    dw0_2 = diffusion * (-2 * w0_2**2) + weight
    dw0_3 = diffusion * (-6 * w0_2 * w0_3) + weight
    dw1_0 = diffusion * (w0_2)
    dw1_1 = diffusion * (-2 * w0_2 * w1_1 + w0_3)
    return dw0_2, dw0_3, dw1_0, dw1_1


@_compile
def marginal(w: np.ndarray, terms: np.ndarray) -> None:
    """Fill terms[n, l - 1] with loop l of cumulant n of exp(-W), and terms[0] with those of its log integral.

    x<k>_<l>_<j> is the coefficient of hbar^l J^j in the mean of x^k when W is tilted by -J x.
    """
    w0_2, w0_3, w1_0, w1_1 = w
    x1_0_1 = 1 / w0_2
    x2_1_0 = x1_0_1
    x1_1_0 = (-1 / 2 * w0_3 * x2_1_0 - w1_1) / w0_2
    terms[0, 0] = -w1_0 + (1 / 2) * math.log(2 * math.pi / w0_2)
    terms[1, 0] = x1_1_0
    terms[2, 0] = x1_0_1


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


@_compile
def sweep(
    sigma: float, edges: np.ndarray, weights: np.ndarray, at: np.ndarray, step: float, forward: bool,
    messages: np.ndarray
) -> np.ndarray:
    """Carry a message across the cells, add its value at each output time to `messages`, and return its last value.

    No step is longer than `step` times the time in which the message forgets, so a gap may be a single cell.
    """
    w: Message = 0.0, 0.0, 0.0, 0.0
    cells, done, step = edges.size - 1, 0, min(step, STABLE_STEP)
    for index in range(cells):
        cell = index if forward else cells - 1 - index
        width = edges[cell + 1] - edges[cell]
        origin, side = (edges[cell], 0) if forward else (edges[cell + 1], 2)
        start, middle, end = width * weights[cell, side], width * weights[cell, 1], width * weights[cell, 2 - side]
        b, c = 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle
        diffusion, u = sigma * sigma * width / 2, 0.0
        while u < 1:
            length = 2 * diffusion * w[0] * (1 - u)
            reach = u + max((1 - u) / np.ceil(length / step), 1e-15) if length > step else 1.0
            output = done if forward else at.size - 1 - done
            distance = abs(at[output] - origin) if done < at.size else np.inf
            aside = distance <= reach * width  # an output time gets a step of its own, which the message does not take
            moved = _advance(w, diffusion, start, b, c, u, (distance / width if aside else reach) - u)
            if aside:
                for i in range(4):
                    messages[output, i] += moved[i]
                done += 1
            else:
                w, u = moved, reach
    last = np.empty(4)
    for i in range(4):
        last[i] = w[i]
    return last


@_compile
def _marginals(messages: np.ndarray, terms: np.ndarray) -> None:
    for i in range(messages.shape[0]):
        marginal(messages[i], terms[i])


def expand(
    sigma: float, edges: Any, weights: Any, at: Any, step: float = 0.1
) -> tuple[np.ndarray, np.ndarray]:
    """Loop by loop: cumulants 1 to ORDER + 1 of x, as (times, cumulants, loops), and the log of the path integral."""
    edges, weights, at = (np.require(array, np.float64, ["C", "W"]) for array in (edges, weights, np.ravel(at)))
    if edges.ndim != 1 or edges.size < 2 or weights.shape != (edges.size - 1, 3):
        raise ValueError(f"n + 1 edges need weights of shape (n, 3), not {edges.shape} and {weights.shape}")
    if not (edges[1:] > edges[:-1]).all():
        raise ValueError("the edges must increase")
    if not (np.diff(at, prepend=edges[0], append=edges[-1]) >= 0).all():
        raise ValueError("the output times must be sorted, and lie between the first edge and the last")
    messages, terms = np.zeros((at.size + 1, 4)), np.zeros((at.size + 1, ORDER + 2, ORDER))
    messages[-1] = sweep(float(sigma), edges, weights, at, float(step), True, messages)
    if at.size:
        sweep(float(sigma), edges, weights, at, float(step), False, messages)
    _marginals(messages, terms)
    return terms[:-1, 1:], terms[-1, 0]


def cumulants(sigma: float, edges: Any, weights: Any, at: Any) -> np.ndarray:
    """Cumulants 1 to ORDER + 1 of x, as (times, cumulants)."""
    return expand(sigma, edges, weights, at)[0].sum(axis=2)
