"""What follows from draws of the curve: the trend's growth, and the data themselves."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.likelihood import MOST_LOG
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.series import Series
from bftsym.runtime.posterior.quantiles import Distribution, at_scores
from bftsym.runtime.solution import Solution, refuse_too_many, shared_out
from bftsym.runtime.solvers.general import SiteSolver
from bftsym.runtime.solvers.solver import Solver

SPAN_STEPS, SPAN_TAUS = 7, 2.0  # a slope is taken over at least so many steps of the data, and correlation times
SLOPE_DRAWS, BAND_DRAWS = (200, 4000), (500, 8000)  # at the most times, and at the fewest
VALUES = 2_000_000  # times × draws, between those; and of a band, at a time


class Slopes(NamedTuple):
    slope: Floats
    low: Floats
    high: Floats
    probability: Floats  # that it is positive


class Growth(Slopes):
    """The slope of the trend's logarithm, or of a trend that may have either sign, over `span` about each time."""

    span: float


class Band(NamedTuple):
    low: Floats
    high: Floats


def last_observed(solution: Solution) -> float:
    source = solution.model.source
    if isinstance(source, Counts):
        return float(source.reported.centres[source.reported.seen][-1])
    return float(source.intervals[-1, 1])


def growth(solution: Solution, t: Floats, level: float, span: float | None) -> Growth:
    """The span is centred on each time, but ends at the last observation at the latest; past that, it ends at the
    time."""
    from scipy.special import ndtr

    source, now, trend = solution.model.source, last_observed(solution), solution.of_trend()
    first = float(source.reported.centres[0]) if isinstance(source, Counts) else source.t_start
    span = span or _usual_span(trend, (now - first) / 2 or source.t_stop - source.t_start)
    if span > (1 + 1e-9) * (source.t_stop - first):
        raise ValueError(f"the span, {span:g}, is longer than the record; shorten it")
    stops = np.maximum(np.where(t > now, t, np.minimum(t + span / 2, now)), first + span)
    linear = isinstance(source, Series) and source.likelihood.growth == 0
    size, sums, centre = int(np.clip(VALUES // t.size, *SLOPE_DRAWS)), np.zeros((2, t.size)), None
    for _, s in trend.batches(np.r_[stops - span, stops], size, np.random.default_rng(0), []):
        with np.errstate(all="ignore"):
            values = s if not isinstance(source, Series) else solution.model.quantity(s)
            values = np.log(values) if isinstance(source, Series) and not linear else values
        slopes = (values[t.size :] - values[: t.size]) / span
        centre = slopes[:, :1].copy() if centre is None else centre
        sums += (slopes - centre).sum(axis=1), ((slopes - centre) ** 2).sum(axis=1)
    assert centre is not None
    mean, sd = centre[:, 0] + sums[0] / size, np.sqrt(np.maximum(sums[1] / size - (sums[0] / size) ** 2, 0))
    reach = NormalDist().inv_cdf((1 + level) / 2) * sd
    found = Growth(mean, mean - reach, mean + reach, ndtr(mean / (sd + 1e-12 / span)))
    found.span = span
    return found


def _usual_span(solution: Solution, longest: float) -> float:
    source = solution.model.source
    span = SPAN_TAUS / (solution.curve().speed() + 1e-300)
    if isinstance(source, Events):
        return min(span, longest)
    steps = np.diff(source.reported.spans).ravel() if isinstance(source, Counts) else np.diff(source.stamps)
    step = float(steps[abs(steps / np.quantile(steps, 0.5, method="lower") - 1) < 0.15].mean())  # of months too
    return step * max(round(min(max(span, SPAN_STEPS * step), longest) / step), 1)


def replicates(solution: Solution, t: Floats, size: int, rng: np.random.Generator) -> tuple[Floats, list[str]]:
    """Joint draws of the data as (size, times), and warnings."""
    _refuse_lawless(solution)
    refuse_too_many(size, t)
    doubts = list[str]()
    found = np.hstack([_noisy(solution, solver, t, s, rng) for solver, s in solution.batches(t, size, rng, doubts)])
    return found.T[rng.permutation(size)], doubts


def predictive(solution: Solution, t: Floats, of_s: Distribution, solvers: list[Solver], level: float) -> Band:
    """Each time's own band, from draws that are the same on every run. `solvers` are those of the components."""
    _refuse_lawless(solution)
    rng, size, ends = np.random.default_rng(0), int(np.clip(VALUES // t.size, *BAND_DRAWS)), []
    size = max(size, min(round(20 / (1 - level)), VALUES))
    for first in range(0, t.size, block := VALUES // size):
        rows, draws = slice(first, first + block), []
        weights, tables = of_s.tables(rows)
        for solver, table, share in zip(solvers, tables, shared_out(weights, size, rng), strict=True):
            draws.append(
                _noisy(solution, solver, t[rows], at_scores(table, rng.standard_normal((len(table), share))), rng)
            )
        ends.append(np.quantile(np.hstack(draws), [(1 - level) / 2, (1 + level) / 2], axis=1, method="inverted_cdf"))
    return Band(*np.hstack(ends))


def has_replicates(solution: Solution) -> bool:
    source = solution.model.source
    return (
        source.likelihood.draw is not None
        if isinstance(source, Series)
        else isinstance(source, Counts) and source.drift
    )


def _refuse_lawless(solution: Solution) -> None:
    if not has_replicates(solution):
        raise ValueError("only counts, and series with a named likelihood, have replicates; use draws for the curve")


def _noisy(solution: Solution, solver: Solver, t: Floats, s: Floats, rng: np.random.Generator) -> Floats:
    """Data for draws of s, as (times, draws). A time takes the exposure, or the given values, of the nearest row."""
    model, source = solution.model, solution.model.source
    symbols = (
        {name: own[0] for name, own in solver.parameters.symbols.items()} if isinstance(solver, SiteSolver) else {}
    )
    if isinstance(source, Series):
        rows = _nearest(source.stamps, t)
        symbols |= {name: own[rows, None] if np.ndim(own) else own for name, own in source.given.items()}
        return source.likelihood.drawn(rng, s, *(symbols[name] for name in source.likelihood.symbols))
    assert isinstance(source, Counts)
    bins = source.reported
    with np.errstate(divide="ignore"):
        means = np.exp(np.minimum(s + np.log(bins.exposure[_nearest(bins.centres, t), None]), MOST_LOG))
    ratios = model.dispersions(symbols, means)
    if np.all(ratios <= 1):
        return np.asarray(np.rint(ratios * rng.poisson(np.minimum(means / ratios, np.exp(MOST_LOG)))))
    excess = np.maximum(ratios - 1, 1e-12)  # a negative binomial is a Poisson count whose mean is a gamma variable
    return rng.poisson(np.minimum(excess * rng.standard_gamma(means / excess), np.exp(MOST_LOG))).astype(np.float64)


def _nearest(times: Floats, t: Floats) -> np.ndarray:
    return np.searchsorted((times[1:] + times[:-1]) / 2, t)
