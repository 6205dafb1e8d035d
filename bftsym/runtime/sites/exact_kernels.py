"""The exact smoother's steps. Site i has the points origins[i] + j spacings[i], from begins[i] on in a flat array.

A step is x′ = a[i] x + noise[i] × a standard normal, whose density is cut off at reach[i] sd.
"""

import math

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel

NARROW_HALF_WIDTH = 5  # of the stencil that stands for a Gaussian narrower than the spacing
INTERPOLATION_NODES = 8  # that a value between the points is interpolated from
SPARSE_TARGET_SPACING = 3.0  # targets so many spacings apart are each summed alone
RIM_POSITION = 0.9  # of a window: there its rim is read, since the paths that leave it are lost at the very end
# Row k gives the stencil whose moment 2k is 1 and whose others, through 2 NARROW_HALF_WIDTH, are 0.
_NARROW_OFFSETS = np.arange(-NARROW_HALF_WIDTH, NARROW_HALF_WIDTH + 1.0)
_STENCILS = np.ascontiguousarray(np.linalg.inv(np.vander(_NARROW_OFFSETS, increasing=True))[::2])
_LAGRANGE = np.array(
    [1 / math.prod(j - k for k in range(INTERPOLATION_NODES) if k != j) for j in range(INTERPOLATION_NODES)]
)


@kernel
def forward(
    a: Floats, noise: Floats, reach: Floats, origins: Floats, spacings: Floats, begins: Integers, first: int, stop: int,
    flat: bool, before: Floats, factors: Floats, past: Floats,
) -> float:  # fmt: skip
    """Fill `past` with the message from the left, each site's own factor included; return the log of its scale."""
    scale = 0.0
    for i in range(first, stop):
        low, high = begins[i] - begins[first], begins[i + 1] - begins[first]
        own = past[low:high]
        if i:
            _step(before, origins[i - 1], spacings[i - 1], a[i], own, origins[i], spacings[i], 1.0, noise[i], reach[i])
        else:
            for j in range(own.size):
                z = (origins[0] + j * spacings[0]) / noise[0]
                own[j] = 1.0 if flat else math.exp(-z * z / 2) / (noise[0] * math.sqrt(2 * math.pi))
        scale += _weigh(own, factors[low:high])
        before = own
    return scale


@kernel
def backward(
    a: Floats, noise: Floats, reach: Floats, origins: Floats, spacings: Floats, begins: Integers, first: int, stop: int,
    after: Floats, factors: Floats, past: Floats,
) -> Floats:  # fmt: skip
    """Multiply `past` by the message from the right. `after` is that at `stop`, with its factor, as is the result."""
    for i in range(stop - 1, first - 1, -1):
        low, high = begins[i] - begins[first], begins[i + 1] - begins[first]
        own = np.ones(high - low)
        if after.size:
            step = i + 1
            _step(
                after,
                origins[step],
                spacings[step],
                1.0,
                own,
                origins[i],
                spacings[i],
                a[step],
                noise[step],
                reach[step],
            )
        _weigh(past[low:high], own)
        _weigh(own, factors[low:high])
        after = own
    return after


@kernel
def _weigh(values: Floats, factors: Floats) -> float:
    """Multiply, and divide by the largest product, whose log is the result."""
    largest = 1e-300
    for j in range(values.size):
        values[j] *= factors[j]
        largest = max(largest, values[j])
    inverse = 1 / largest
    for j in range(values.size):
        values[j] *= inverse
    return math.log(largest)


@kernel
def _step(
    source: Floats, origin: float, spacing: float, times: float, target: Floats, start: float, stride: float,
    by: float, noise: float, reach: float,
) -> None:  # fmt: skip
    """target(x′) = ∫N(by x′ − times x; noise²) source(x) dx.

    That is the source, smoothed on its own points and read between them. The smoothing is the trapezoid rule where the
    Gaussian is wider than the spacing, and else the stencil that has its moments.
    """
    unit = times * spacing
    first, pace, width = (
        (by * start - times * origin) / unit,
        by * stride / unit,
        noise / unit,
    )  # in the source's points
    if width > 1 and not pace < SPARSE_TARGET_SPACING:
        for j in range(target.size):
            gap, total = by * (start + j * stride) - times * origin, 0.0
            low, high = (gap - reach * noise) / unit, (gap + reach * noise) / unit
            for m in range(
                int(min(low, 1e9)) if low > 0 else 0, int(max(high, -1)) + 1 if high < source.size else source.size
            ):
                z = (gap - m * unit) / noise
                total += source[m] * math.exp(-z * z / 2)
            target[j] = total * spacing / (noise * math.sqrt(2 * math.pi))
        return
    half = int(min(reach * width, 1e9)) + 1 if width > 1 else NARROW_HALF_WIDTH
    low = int(max(math.floor(first) - INTERPOLATION_NODES // 2, -half - INTERPOLATION_NODES))
    high = int(min(first + pace * target.size + INTERPOLATION_NODES, source.size + half + INTERPOLATION_NODES))
    smoothed = np.zeros(max(high - low, 0))
    for shift in range(max(-half, low - source.size + 1), min(half + 1, high)):
        weight = 0.0
        if width > 1:
            weight = math.exp(-((shift / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))
        else:
            moment = 1.0
            for k in range(NARROW_HALF_WIDTH + 1):
                weight, moment = (
                    weight + moment * _STENCILS[k, NARROW_HALF_WIDTH + shift],
                    moment * (2 * k + 1) * width * width,
                )
        begin, end = max(low - shift, 0), min(high - shift, source.size)
        for m in range(end - begin):
            smoothed[np.uint64(begin + shift - low + m)] += weight * source[np.uint64(begin + m)]
    for j in range(target.size):
        place, total = first + j * pace - low, 0.0
        if INTERPOLATION_NODES // 2 - 1 <= place < smoothed.size - INTERPOLATION_NODES // 2:
            left = int(place + 1e-9)
            u = place - left
            if u < 1e-9:
                total = smoothed[left]
            else:
                product = 1.0
                for k in range(INTERPOLATION_NODES):
                    distance = u + (INTERPOLATION_NODES // 2 - 1 - k)
                    total, product = (
                        total * distance + product * _LAGRANGE[k] * smoothed[left + 1 - INTERPOLATION_NODES // 2 + k],
                        product * distance,
                    )
        target[j] = max(total, 0.0) / times


@kernel
def summarise(
    origins: Floats, spacings: Floats, begins: Integers, first: int, stop: int, marginals: Floats, growth: float,
    tails: Floats, found: Floats,
) -> None:  # fmt: skip
    """A row of `found` for each site: three cumulants, ln⟨exp(growth x)⟩, two rims, the roughness, the quantiles."""
    for i in range(first, stop):
        p, h = marginals[begins[i] - begins[first] : begins[i + 1] - begins[first]], spacings[i]
        total = mean = second = third = tilted = alternating = 0.0
        for j in range(p.size):
            total, mean, alternating = total + p[j], mean + p[j] * j, p[j] - alternating
        mean /= total
        fall = math.exp(-growth * h)
        last = p.size - 1
        while last > 0 and p[last] == 0:
            last -= 1
        for j in range(last + 1):
            second, third = second + p[j] * (j - mean) ** 2, third + p[j] * (j - mean) ** 3
            tilted = tilted * fall + p[j]
        found[i, 0], found[i, 1], found[i, 2] = origins[i] + h * mean, h * h * second / total, h**3 * third / total
        found[i, 3] = growth * (origins[i] + h * last) + np.log(tilted / total)
        found[i, 4] = found[i, 5] = 0.0
        for j in range(p.size):  # the share of the variance that lies near each end
            x = origins[i] + h * j
            if x < RIM_POSITION * origins[i] + h or x > RIM_POSITION * (origins[i] + h * (p.size - 1)) - h:
                found[i, 4 if x < 0 else 5] += p[j] * (j - mean) ** 2 / second
        found[i, 6] = abs(alternating) / total
        if tails.size:
            _quantiles(p, tails, found[i, 7:])
            for k in range(7, found.shape[1]):
                found[i, k] = origins[i] + h * found[i, k]


@kernel
def _quantiles(p: Floats, tails: Floats, places: Floats) -> None:
    """In points, from each end to the median. A cell's mass is by Simpson's rule, with its middle from a cubic in ln p;
    within it, the place is Hermite's cubic in the log of the tail, whose slope is the tail over p."""
    cells, total = p.size - 1, 0.0
    masses = np.empty(cells)
    for j in range(cells):
        middle = math.sqrt(p[j] * p[j + 1])
        if 0 < j < cells - 1 and p[j - 1] * p[j + 2] > 0:
            middle *= min(max(p[j] * p[j + 1] / (p[j - 1] * p[j + 2]), 0.01), 100.0) ** (1 / 16)
        masses[j] = (p[j] + 4 * middle + p[j + 1]) / 6
        total += masses[j]
    for side in range(2):
        j, below = 0, 1e-30 * total
        for k in range(tails.size):
            while j < cells - 1 and below + masses[cells - 1 - j if side else j] < tails[k] * total:
                below, j = below + masses[cells - 1 - j if side else j], j + 1
            above = below + masses[cells - 1 - j if side else j]
            rise, near, far = math.log(above / below), p[cells - j if side else j], p[cells - 1 - j if side else j + 1]
            u = math.log(tails[k] * total / below) / rise
            start, end = min(rise * below / (near + 1e-300), 3.0), min(rise * above / (far + 1e-300), 3.0)
            place = j + u * (start + u * (3 - 2 * start - end + u * (start + end - 2)))
            places[places.size - 1 - k if side else k] = cells - place if side else place
