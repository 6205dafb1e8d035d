"""The nearest maximum of a smooth function on y ≥ 0 that is costly to evaluate."""

import math
from collections.abc import Callable
from typing import NamedTuple

MAX_CLIMB_STEPS = 60
CLIMB_GROWTH, LONGEST_CLIMB_STEP = 1.6, 0.7  # of a step uphill: by the golden ratio, up to a doubling of sigma
# In tol: a value so near confirms the cubic's peak, and a new one so near tells nothing.
CONFIRMING_DISTANCE, MIN_NEW_DISTANCE = 30, 10


class Peak(NamedTuple):
    position: float
    height: float
    width: float  # of exp(function), as a standard deviation; at most 1


def climb(function: Callable[[float], float], start: float, step: float, tol: float) -> Peak:
    """Walk uphill until the maximum is enclosed, then follow the cubic through the four nearest values."""
    values = {y: function(y) for y in (start, start + step)}
    previous = math.inf
    for _ in range(MAX_CLIMB_STEPS):
        ys = sorted(values)
        best = max(ys, key=values.__getitem__)
        i = ys.index(best)
        if i == len(ys) - 1:
            target = best + _stride(values, ys[::-1], step)
        elif i == 0 and best > 0:
            target = max(best - _stride(values, ys, step), 0.0)
        elif len(ys) < 3:
            target = ys[1] / 2
        else:
            peak = _interpolated(values, best, ys[max(i - 1, 0)], ys[i + 1])
            nearest = min(abs(peak.position - y) for y in ys)
            # A cubic's maximum is off by about the product of its distances to the points, over their spread.
            reach = sorted(abs(peak.position - y) for y in ys)[:4]
            if abs(peak.position - previous) < tol or (
                len(ys) > 3 and math.prod(reach[1:]) < tol > nearest / CONFIRMING_DISTANCE
            ):
                return peak
            previous = target = peak.position
            if nearest < MIN_NEW_DISTANCE * tol:  # too near to tell anything new: narrow the wider side instead
                target = (best + max(ys[max(i - 1, 0)], ys[i + 1], key=lambda y: abs(y - best))) / 2
        values[target] = function(target)
    best = max(values, key=values.__getitem__)
    return Peak(best, values[best], min(step, 1.0))


def _stride(values: dict[float, float], ys: list[float], step: float) -> float:
    """How far to go on from the first of these, the highest: to the top of the parabola, or else further each time."""
    if len(ys) < 3:
        return step
    last, before = abs(ys[0] - ys[1]), abs(ys[1] - ys[2])
    slope, earlier = (values[ys[0]] - values[ys[1]]) / last, (values[ys[1]] - values[ys[2]]) / before
    ahead = slope * (last + before) / (2 * (earlier - slope)) - last / 2 if earlier > slope else CLIMB_GROWTH * last
    return min(max(ahead, step / 2 if earlier > slope else step), LONGEST_CLIMB_STEP)


def _interpolated(values: dict[float, float], best: float, low: float, high: float) -> Peak:
    others = sorted(set(values) - {low, best, high}, key=lambda y: abs(y - best))
    ys = [*{low, best, high}, *others][:4]
    # The cubic is a x + b x² + c x³ about the best; the slopes of its chords lie on the parabola a + b x + c x².
    x = [y - best for y in ys if y != best]
    chords = [(values[y] - values[best]) / (y - best) for y in ys if y != best]
    rises = [(chords[i + 1] - chords[i]) / (x[i + 1] - x[i]) for i in range(len(x) - 1)] or [0.0]
    c = (rises[1] - rises[0]) / (x[2] - x[0]) if len(x) > 2 else 0.0
    b = rises[0] - c * sum(x[:2])
    a = chords[0] - x[0] * (b + c * x[0])
    discriminant = b * b - 3 * a * c
    shift = a / (math.sqrt(discriminant) - b) if discriminant > 0 and math.sqrt(discriminant) > b else 0.0
    if not low <= best + shift <= high:
        shift = 0.0
    slope, curvature = a + shift * (2 * b + 3 * c * shift), -2 * b - 6 * c * shift
    height = values[best] + shift * (a + shift * (b + shift * c))
    return Peak(best + shift, height, 1 / math.sqrt(max(curvature, slope**2, 1.0)))
