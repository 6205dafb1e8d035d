"""The variance of the counts over Poisson's, from the spread between trials or between neighbouring bins."""

import math
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import dot
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.profile import best_fit
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.spread import Spread, Trials

FEWEST_TRIALS, FEWEST_BINS = 3, 8  # fewer leave the variance uncertain by more than its own size
MAX_ROUNDS, SETTLED = 8, 0.03  # a round that changes ln F by less than this is the last
CLEAR = 2.0  # in standard errors: a smaller excess in bins is taken for chance
SAMPLED_BINS = 50_000  # fix a variance to 1%


def spread_at(trials: Trials, data: Observations, drive: Drive, sigma: float) -> Spread:
    """The spread between trials on the scale that this curve resolves."""
    speeds = sigma * np.sqrt(drive.rates * data.mean_exposure)
    return trials.spread(drive.knots, Drive(drive.knots, speeds).cumulative)


def between_trials(trials: Trials, data: Observations, with_history: bool) -> Spread:
    """A larger dispersion smooths the curve, and the trials may differ more on that scale: so repeat. A history has
    already accounted for what is fast."""
    dispersion = 1.0
    for _ in range(MAX_ROUNDS):
        tempered = data.tempered(dispersion)
        best = best_fit(tempered)
        spread = spread_at(trials, tempered, best.drive, best.curve.sigma)
        spread = spread._replace(local=1.0) if with_history else spread
        if abs(math.log(spread.local / dispersion)) < SETTLED:
            break
        dispersion = spread.local
    return spread


def between_bins(counts: Counts) -> float:
    """At least 1. The ML curve depends on σ²/F alone, so the extended quasi-likelihood gives F for each curve, and one
    search finds the best. Its deviance is biased where counts are small, so Pearson's sum then takes its place."""
    data = replace(counts.observations(), drift=False)  # the drift does not scale with F, and hardly matters
    size = counts.counts[counts.seen].size

    def misfit(curve: MLCurve) -> float:
        """Half the deviance and the curve's roughness, which both fall as 1/F."""
        return max(counts.saturated + data.constant - curve.log_weight(), 0.0)

    def profile(log_evidence: float, curve: MLCurve) -> float:
        ratio = max(2 * misfit(curve) / (size - 1), 1.0)
        return log_evidence + misfit(curve) * (1 - 1 / ratio) - (size - 1) / 2 * math.log(ratio)

    rough = max((best_fit(data, near, profile) for near in (None, 0.0)), key=lambda best: best.log_evidence).curve
    rows = slice(None, None, 1 + size // SAMPLED_BINS)
    seen = counts.counts[counts.seen][rows]
    means = np.exp(rough.at(counts.centres[counts.seen][rows] - counts.t_start)) * counts.exposure[counts.seen][rows]
    means = np.maximum(means, 1e-12)
    deviance = 2 * (dot(np.log(np.maximum(seen, 1) / means), seen) - (seen - means).sum()) / seen.size
    ratio = (2 * misfit(rough) + size * float(np.mean((seen - means) ** 2 / means) - deviance)) / (size - 1)
    error = math.sqrt((2 + float(np.mean(1 / np.maximum(means, 1 / seen.size)))) / seen.size)
    return ratio if ratio > 1 + CLEAR * error else 1.0
