"""Where the general solver starts: a constant s, the likelihood's own parameters for it, and the scales they set."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.sites.methods import Shape
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.sites.peaks import has_heavy_tails, own_peaks

COARSE_SAMPLE_SIZE, FINE_SAMPLE_SIZE = 48, 2000  # sites on which the level is sought, and on which it is settled
# As s is often a logarithm, and else near the values.
START_LEVELS, LEVEL_OFFSETS = 6.0 * np.arange(-12, 13), np.arange(-3.0, 4.0)
PARAMETER_GRID = np.exp(1.5 * np.arange(-40, 41))  # a parameter climbs these factors while each gains
MAX_UNBOUNDED_STEP = 3.0  # in s, where no value has a peak: it takes a chance from 5% to one half
MIN_GRID_GAIN = 0.2  # nats
# Values that bound s on both sides; with fewer, a flat prior leaves sigma's posterior too long a tail.
FEWEST_TWO_SIDED = 6


class Start(NamedTuple):
    sites: Sites
    parameters: Parameters  # the likelihood's own
    level: float
    shape: Shape | None  # None where there is a free side
    free_side: str  # "below" or "above", if no value bounds s from there
    widest_step: float  # the most that s may move from one site to the next, where the evidence does not bound that


def start_of(sites: Sites, pilot: Curves | None = None) -> Start:
    """About a constant, or about the curve of an earlier fit."""
    s = None if pilot is None else pilot.spread_to(sites)[0]
    parameters, level = _constant_fit(sites) if pilot is None else _as_in(pilot, sites)
    few, below, above = _bounded_sides(sites, parameters, level)
    if not (below.any() and above.any()):
        return Start(sites, parameters, level, None, "below" if above.any() else "above", MAX_UNBOUNDED_STEP)
    shape = shape_about(sites, parameters, level, s)
    return Start(sites, parameters, level, shape, "", _widest_step(few, below & above, parameters, shape))


def _as_in(pilot: Curves, sites: Sites) -> tuple[Parameters, float]:
    """Its parameters; or for another noise of counts, the one with which a typical count says as much."""
    level = float(pilot.s.mean()) if sites.level is None else sites.level
    if pilot.sites.likelihood is sites.likelihood or not sites.free:
        return Parameters(np.ones(1), symbols={name: pilot.parameters.symbols[name] for name in sites.free}), level
    filled, (name,) = np.flatnonzero(sites.columns["y"] > 0), sites.free  # in a long silence no bin says anything
    rows = filled[:: 1 + filled.size // COARSE_SAMPLE_SIZE]
    s = pilot.spread_to(sites)[:, rows].repeat(PARAMETER_GRID.size, axis=0)
    bends = np.median(sites.derivatives(s, Parameters(np.ones(1), symbols={name: PARAMETER_GRID}), 2, rows)[2], axis=1)
    before = pilot.sites.derivatives(pilot.s, pilot.parameters, 2)[2, 0, pilot.sites.columns["y"] > 0]
    misses = np.nan_to_num(abs(bends / np.median(before) - 1), nan=np.inf)
    rungs = np.flatnonzero(misses <= misses.min() + 0.02)  # near Poisson's limit many do, and the mildest is taken
    return Parameters(
        np.ones(1), symbols={name: PARAMETER_GRID[[rungs[abs(rungs - PARAMETER_GRID.size // 2).argmin()]]]}
    ), level


def _constant_fit(sites: Sites) -> tuple[Parameters, float]:
    """The parameters that the likelihood leaves free, and the level, each by a coarse search in turn."""
    parameters = Parameters(np.ones(1), symbols={name: np.ones(1) for name in sites.free})
    if sites.level is not None and not sites.free:
        return parameters, sites.level
    few, many = (_sample(sites, size) for size in (COARSE_SAMPLE_SIZE, FINE_SAMPLE_SIZE))
    values = np.unique(np.quantile(few.columns["y"], [0, 0.25, 0.5, 0.75, 1], method="lower"))
    between = (values[1:] + values[:-1]) / 2  # on a value itself, a heavy tail would let a scale shrink to 0
    levels = np.r_[START_LEVELS, between, many.columns["y"].mean(), np.log(abs(values[-3:]) + 1e-300)]
    for _ in range(1 + len(sites.free[:2])):
        level = _best(few, parameters, levels)
        level = _best(many, parameters, level + LEVEL_OFFSETS * min(1.0, float(np.ptp(values)) or 1.0))
        parameters = symbols_about(few, parameters, np.full(few.size, level))
    return parameters, level


def symbols_about(sites: Sites, parameters: Parameters, s: Floats) -> Parameters:
    """The likelihood's free parameters for this curve, to a factor of 2, each in turn."""
    for name in sites.free * min(len(sites.free), 2):
        ladder = replace(parameters, symbols={**parameters.symbols, name: parameters.symbols[name] * PARAMETER_GRID})
        rung = _climbed(_totals(sites, ladder, np.broadcast_to(s, (PARAMETER_GRID.size, s.size))))
        parameters = replace(parameters, symbols={**parameters.symbols, name: ladder.symbols[name][[rung]]})
    return parameters


def shape_about(sites: Sites, parameters: Parameters, level: float, s: Floats | None = None) -> Shape:
    """On a curve, or else at the level."""
    rows = even_rows(sites, FINE_SAMPLE_SIZE)
    s = np.full(rows.size, level) if s is None else s[rows]
    if sites.level is not None and not sites.free:  # Poisson's, whose information is the count
        return Shape(level, math.sqrt(sites.size / sites.columns["y"].sum()), heavy_tails=False)
    information = float(abs(sites.derivatives(s[None], parameters, 2, rows)[2]).mean())
    if not 0 < information < math.inf:
        raise ValueError(
            "the likelihood has no peak in s for these values; its formula must be the log density, with its sign"
        )
    few = slice(None, None, 1 + rows.size // COARSE_SAMPLE_SIZE)
    if not has_heavy_tails(sites, parameters, s[few], rows[few], information**-0.5):
        return Shape(level, information**-0.5, heavy_tails=False)
    peaks = own_peaks(sites, parameters, s[few], information**-0.5, rows[few])
    bends = abs(sites.derivatives(np.where(np.isfinite(peaks), peaks, s[few])[None], parameters, 2, rows[few])[2])
    return Shape(level, max(information, float(np.median(bends))) ** -0.5, heavy_tails=True)


def _bounded_sides(sites: Sites, parameters: Parameters, level: float) -> tuple[Sites, np.ndarray, np.ndarray]:
    """Some of the sites, and which of them bound s from below, and from above. A count of 0 does only the second."""
    few = _sample(sites, FINE_SAMPLE_SIZE)
    far = (50 + 10 * abs(few.columns["y"]).max() + abs(level)) * np.array([[-1.0], [1.0]]) + np.full(few.size, level)
    below, above = few.derivatives(far, parameters, 1)[1]
    return few, ~(below <= 0), ~(above >= 0)


def _widest_step(few: Sites, pinned: np.ndarray, parameters: Parameters, shape: Shape) -> float:
    """Where too few sites are bounded on both sides, the evidence never quite falls as sigma grows. This is then the
    most that s may move from one site to the next; and else it is infinite."""
    if (rows := np.flatnonzero(pinned)).size >= FEWEST_TWO_SIDED:
        return math.inf
    if not rows.size:
        return min(shape.unit, MAX_UNBOUNDED_STEP)
    peaks = own_peaks(few, parameters, np.full(rows.size, shape.level), shape.unit, rows)
    return math.hypot(shape.unit, 3 * np.ptp(np.r_[peaks[np.isfinite(peaks)], shape.level]))


def even_rows(sites: Sites, size: int) -> np.ndarray:
    return np.arange(sites.size) if sites.size <= size else np.linspace(0, sites.size - 1, size).astype(np.int64)


def _sample(sites: Sites, size: int) -> Sites:
    """Even in the order of the sites, with those of the lowest and the highest value, which sparse data would miss."""
    if sites.size <= size:
        return sites
    extremes = np.array([sites.columns["y"].argmin(), sites.columns["y"].argmax()])
    places = extremes if sites.bounds is None else sites.bounds.searchsorted(extremes, side="right") - 1
    return sites.excerpt(np.union1d(even_rows(sites, size), places))


def _totals(sites: Sites, parameters: Parameters, curves: Floats) -> Floats:
    values = sites.derivatives(curves, parameters, 0)[0].sum(axis=1)
    with np.errstate(invalid="ignore"):
        totals = values + sites.constants(parameters, curves)
    return np.where(np.isfinite(totals), totals, -np.inf)


def _best(sites: Sites, parameters: Parameters, levels: Floats) -> float:
    return float(levels[_totals(sites, parameters, levels[:, None] + np.zeros(sites.size)).argmax()])


def _climbed(heights: Floats) -> int:
    """From the middle, or from the nearest finite height. Far out on a plateau, round-off would make false peaks."""
    finite = np.flatnonzero(np.isfinite(heights))
    rung = int(finite[abs(finite - heights.size // 2).argmin()]) if finite.size else heights.size // 2
    for way in (1, -1):
        while 0 < rung < heights.size - 1 and heights[rung + way] > heights[rung] + MIN_GRID_GAIN:
            rung += way
    return rung
