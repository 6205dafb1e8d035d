"""Goodness of fit: time rescaling for events, quantile residuals for counts, ranks for series. Each is uniform."""

import math
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.evidence.dispersion import spread_at
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.series import Series
from bftsym.runtime.sites.joint import site_variance
from bftsym.runtime.solvers.general import SiteCurve
from bftsym.runtime.solvers.solver import Curve

FEWEST_TESTED, MOST_TESTED = 10, 5000  # gaps or bins that are tested
CLEAR_DISTANCE, CLEAR_PVALUE = 0.05, 1e-3
CLEAR_RATIO, CLEAR_SCORE = 1.3, 3.0  # of a variance over Poisson's, which moves the band by 14%; in standard errors
KS_ALLOWANCE_PER_NU = 0.1  # the ML curve evens out the gaps that it was fitted to, by up to this distance times ν
EVENTS_PER_COARSE_RATE = 64  # events to each value of a curve that is too coarse to follow bursts
MOST_LEVERAGE = 0.99  # a bin that weighs more in its own fit has no residual to speak of
MOST_RANKED, REPLICATES = 1000, 24  # values of a series that are tested, and the draws that each is ranked among
MAX_LOG_COUNT_MISMATCH = 0.15  # in the log of the count; real neurons are within 0.04
AUTO_ADVICE = '--model auto, or model="auto", allows for that'


class Goodness(NamedTuple):
    distance: float  # Kolmogorov–Smirnov
    pvalue: float
    note: str | None


def goodness(model: Model, curve: Curve, variance: tuple[Floats, Floats]) -> Goodness | None:
    """The test of the model that was fitted. `variance` is that of s, at some times from the window's start."""
    source = model.source
    if isinstance(source, Counts):
        return _of_counts(source, model, curve, variance)
    if isinstance(source, Series):
        return _of_series(curve) if isinstance(curve, SiteCurve) else None
    if source.count <= FEWEST_TESTED:
        return None
    data = model.observations
    drive = Drive.of(*curve.table(), data)
    if model.hazard and model.gaps:
        rescaled = model.hazard.rescaled(model.gaps, drive)[:: 1 + source.count // MOST_TESTED]
    else:
        rescaled = model.dispersion * _rescaled(source, data, drive)
    distance, pvalue, clear = _test(-np.expm1(-rescaled), KS_ALLOWANCE_PER_NU * curve.nu())
    note = None
    if model.hazard:
        found = f"the events do not fit even with their history (time rescaling: KS distance {distance:.2f})"
        note = f"{found}; the band may be too narrow" if clear and not model.spread else None
    elif model.dispersion == 1:
        note = _on_trials(model, data, drive, curve) or (_on_gaps(source, data, distance) if clear else None)
    return Goodness(distance, pvalue, note)


def unaccounted(model: Model, curve: Curve) -> list[str]:
    """The rate behind a history is that of a steady drive. Where that fails, it does not add up to the events."""
    if model.hazard is None or not isinstance(model.source, Events):
        return []
    (knots, s), events = curve.table(), model.source
    exposures = np.diff(events.exposure().up_to(knots))
    seen = exposures > 0
    share = dot(np.exp(model.hazard.log_rate((s[1:] + s[:-1])[seen] / 2)), exposures[seen]) / events.count
    if abs(math.log(share)) < MAX_LOG_COUNT_MISMATCH:
        return []
    return [
        f"the rate adds up to {share:.0%} of the events, as it changes much within one gap, which the history does "
        "not allow for; use history=False, or --history no"
    ]


def _rescaled(events: Events, data: Observations, drive: Drive) -> Floats:
    """An even sample of the gaps, on the clock that counts the events to expect."""
    times, stride = events.times, 1 + events.count // MOST_TESTED
    if events.resolution is not None:  # undo the rounding, with the same jitter on every run
        times = np.sort(times + events.resolution * (np.random.default_rng(0).random(times.size) - 0.5))
    ends = np.column_stack([times[:-1:stride], times[1::stride]]) - events.t_start
    return np.diff(drive.expected(data.exposure, ends.clip(0, events.duration))).ravel()


def _on_gaps(events: Events, data: Observations, distance: float) -> str:
    """A curve that has followed the bursts leaves gaps that look regular, so a coarser one gives the direction."""
    gaps = _rescaled(events, data, Drive.nearby(data, EVENTS_PER_COARSE_RATE))
    regular = gaps.var() < gaps.mean() ** 2 / (CLEAR_RATIO if events.trials > 1 else 1)
    kind = "too regular, as with a refractory neuron" if regular else "clustered, as in bursts"
    return (
        f"the events are clearly not Poisson (time rescaling: KS distance {distance:.2f}): they are {kind}, "
        f"so the band is likely too {'wide' if regular else 'narrow'}; {AUTO_ADVICE}"
    )


def _on_trials(model: Model, data: Observations, drive: Drive, curve: Curve) -> str | None:
    trials = model.trials()
    if trials is None:
        return None
    spread = spread_at(trials, data, drive, curve.nu())
    local, gains = spread.smoothed.score, spread.gains.score
    over = max(local, gains) > CLEAR_SCORE and spread.total > math.sqrt(CLEAR_RATIO)
    if not (over or (local < -CLEAR_SCORE and spread.total < 1 / CLEAR_RATIO)):
        return None
    return (
        f"the trials are clearly not Poisson: they vary {spread.total:.2g} times as much, so the band is likely too "
        f"{'narrow' if over else 'wide'}; {AUTO_ADVICE}"
    )


def _of_counts(counts: Counts, model: Model, curve: Curve, variance: tuple[Floats, Floats]) -> Goodness | None:
    """Dunn and Smyth's randomised quantile residuals, widened by what each bin drew the curve towards itself."""
    from scipy import special

    offsets = counts.centres[counts.seen] - counts.t_start
    if offsets.size < FEWEST_TESTED:
        return None
    rows = slice(None, None, 1 + offsets.size // MOST_TESTED)
    seen, symbols = counts.counts[counts.seen][rows], dict[str, Floats]()
    if isinstance(curve, SiteCurve):
        own, symbols = curve.curves, dict(curve.curves.parameters.symbols)
        means = model.dispersion * own.sites.columns["exposure"][rows] * np.exp(own.s[0, rows])
    else:
        means = counts.exposure[counts.seen][rows] * np.exp(curve.at(offsets[rows]))
    dispersion = model.dispersions(symbols, means := np.maximum(means, 1e-300))
    if model.noise or dispersion > 1:  # the negative binomial of that variance
        dispersion = np.maximum(dispersion, 1 + 1e-9)
        below, upto = (special.betainc(means / (dispersion - 1), seen + i, 1 / dispersion) for i in (1e-300, 1))
    else:
        below, upto = (special.gammaincc(seen + i, means) for i in (1e-300, 1))
    places = np.clip(below + (upto - below) * np.random.default_rng(0).random(seen.size), 1e-15, 1 - 1e-15)
    leverage = np.minimum(means * np.interp(offsets[rows], *variance) / dispersion, MOST_LEVERAGE)
    scores = (special.ndtri(places) / np.sqrt((1 - leverage) * np.minimum(dispersion, 1)))[leverage < MOST_LEVERAGE]
    if scores.size < FEWEST_TESTED:
        return None
    distance, pvalue, clear, ratio = _test_of_scores(scores)
    poisson = not model.noise and model.dispersion == 1
    note = (
        f"the counts {'are clearly not Poisson' if poisson else 'do not fit their dispersion'} (quantile "
        f"residuals: KS distance {distance:.2f}), so the band is likely too {'narrow' if ratio > 1 else 'wide'}"
    )
    way_out = f"; {AUTO_ADVICE}" if poisson and ratio > 1 else ""
    return Goodness(distance, pvalue, note + way_out if clear else None)


def _of_series(curve: SiteCurve) -> Goodness | None:
    """Each value's rank among draws from what all the other times predict for it, with ties broken at random."""
    from scipy import special

    gaussian, rng = curve.of_excerpt(), np.random.default_rng(0)
    sites = gaussian.curves.sites
    slope, bend, sd = gaussian.terms[1, 0], gaussian.terms[2, 0], np.sqrt(site_variance(gaussian))
    rows = np.flatnonzero(-bend * sd**2 < MOST_LEVERAGE)
    if sites.likelihood.draw is None or rows.size < FEWEST_TESTED:
        return None
    rows = rows[:: 1 + rows.size // MOST_RANKED]
    variance = 1 / (1 / sd[rows] ** 2 + bend[rows])
    s = gaussian.ml[0, rows] - slope[rows] * variance + np.sqrt(variance) * rng.standard_normal((REPLICATES, rows.size))
    values, draws = sites.replicates(s, curve.curves.parameters, rows, rng)
    below, tied = (draws < values).sum(axis=0), (draws == values).sum(axis=0)
    places = (below + (tied + 1) * rng.random(rows.size)) / (REPLICATES + 1)
    distance, pvalue, clear, _ = _test_of_scores(special.ndtri(places.clip(1e-15, 1 - 1e-15)))
    note = (
        f"the values clearly do not fit their likelihood (leave-one-out ranks: KS distance {distance:.2f}), so the "
        "band may be off; try another, such as student for outliers or negative_binomial for clustered counts"
    )
    return Goodness(distance, pvalue, note if clear else None)


def _test_of_scores(scores: Floats) -> tuple[float, float, bool, float]:
    """As `_test` for what should be standard normals, and their variance, which fails too if it is clearly high."""
    from scipy import special

    distance, pvalue, clear = _test(special.ndtr(scores), 0.0)
    ratio = float(np.mean(scores**2))
    return distance, pvalue, clear or ratio > max(CLEAR_RATIO, 1 + CLEAR_SCORE * math.sqrt(2 / scores.size)), ratio


def _test(uniform: Floats, allowance: float) -> tuple[float, float, bool]:
    """The distance from the uniform distribution, its p-value past the allowance, and whether it clearly fails."""
    excess = (np.arange(uniform.size) + 0.5) / uniform.size - np.sort(uniform)
    distance = float(abs(excess).max() + 0.5 / uniform.size)
    beyond = max(distance - allowance, 0.0)
    pvalue = _kolmogorov(beyond * (math.sqrt(uniform.size) + 0.12))  # with Stephens's correction for small samples
    return distance, pvalue, beyond > CLEAR_DISTANCE and pvalue < CLEAR_PVALUE


def _kolmogorov(scaled: float) -> float:
    """The probability of a larger scaled distance. Its series is 1 to six digits below 0.25, and slow there."""
    if scaled < 0.25:
        return 1.0
    return 2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * scaled) ** 2) for k in range(1, 2 + int(4.5 / scaled)))
