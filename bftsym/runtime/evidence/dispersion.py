"""The variance of the counts over Poisson's, from the spread between trials or between neighbouring bins."""

import math
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import dot
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.evidence.peaks import climb
from bftsym.runtime.evidence.profile import FIRST_STEP, best_fit
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.spread import Spread, Trials

FEWEST_TRIALS, FEWEST_BINS = 3, 8  # fewer leave the variance uncertain by more than its own size
MAX_ROUNDS, SETTLED = 8, 0.03  # a round that changes ln F by less than this is the last
CLEAR = 1.5  # in nats: Poisson counts gain that by chance in one record of 25
NEARLY_POISSON = 1e-3  # of F − 1; below it, the negative binomial's factorials cancel to no digits
SMOOTHER = 30  # a second search starts at so much less sigma, where the curve cannot follow the clusters
EXCERPT, PARTS = 8000, 8  # bins with events that fix a variance to 2%, and the stretches that they come from


def spread_at(trials: Trials, data: Observations, drive: Drive, nu: float) -> Spread:
    """The spread between trials on the scale that a curve resolves: a correlation time holds 1/2ν events."""
    elapsed = Drive(drive.knots, np.sqrt(drive.rates)).cumulative
    return trials.spread(drive.knots, elapsed * (2 * nu * data.count / elapsed[-1]))


def between_trials(trials: Trials, data: Observations, with_history: bool) -> Spread:
    """A larger dispersion smooths the curve, and the trials may differ more on that scale: so repeat. A history has
    already accounted for what is fast."""
    dispersion = 1.0
    for _ in range(MAX_ROUNDS):
        tempered = data.tempered(dispersion)
        best = best_fit(tempered)
        spread = spread_at(trials, tempered, best.drive, best.curve.nu())
        spread = spread._replace(local=1.0) if with_history else spread
        if abs(math.log(spread.local / dispersion)) < SETTLED:
            break
        dispersion = spread.local
    return spread


def between_bins(counts: Counts) -> float:
    """At least 1, and 1 unless the evidence is clearly higher.

    The ML curve and its fluctuations depend on σ²/F alone, so one search over curves serves every F. That is the
    extended quasi-likelihood, but with the negative binomial of that variance for its saddle point, which is far off
    where counts are small.
    """
    from scipy.special import gammaln

    counts = counts.excerpt(EXCERPT, PARTS)
    data = replace(counts.observations(), drift=False)  # the drift does not scale with F, and hardly matters
    offsets, seen = counts.centres[counts.seen] - counts.t_start, counts.counts[counts.seen]
    exposure, filled, ratios = counts.exposure[counts.seen], seen > 0, {0.0: 0.0}
    seen = seen[filled]

    def profile(log_evidence: float, curve: MLCurve) -> float:
        s = curve.at(offsets)
        means = np.maximum(exposure * np.exp(s), 1e-300)
        total, means = float(means.sum()), means[filled]
        poisson = float(dot(np.log(means), seen)) - total
        roughness = max(float(dot(s[filled], seen)) - total + data.constant - curve.log_weight(), 0.0)

        def gain(log_ratio: float) -> float:
            """Over the evidence at F = 1."""
            if (excess := math.expm1(log_ratio)) < NEARLY_POISSON:
                return 0.0
            binomial = float((gammaln(seen + means / excess) - gammaln(means / excess)).sum())
            binomial += counts.count * (math.log(excess) - log_ratio) - total / excess * log_ratio
            return binomial - poisson + roughness * excess / (1 + excess) + log_ratio / 2

        peak = climb(gain, next(reversed(ratios.values())), FIRST_STEP, SETTLED)
        ratios[curve.sigma] = peak.position
        return log_evidence + peak.height

    plain = best_fit(data)
    starts = plain.curve.sigma, plain.curve.sigma / SMOOTHER
    best = max((best_fit(data, near, profile) for near in starts), key=lambda fit: fit.log_evidence)
    if best.log_evidence < plain.log_evidence + CLEAR:
        return 1.0
    profile(0.0, best.curve)
    return math.exp(ratios[best.curve.sigma])
