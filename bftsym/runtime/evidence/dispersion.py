"""The variance of the counts over Poisson's, from the spread between trials."""

import math

import numpy as np

from bftsym.runtime.curve.ml import ROUGH, ml_curve
from bftsym.runtime.evidence.profile import ROUGH_GRAIN, best_fit
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.spread import Spread, Trials
from bftsym.runtime.posterior.refinement import LONGEST_STEP

FEWEST_TRIALS, FEWEST_BINS = 3, 8  # fewer leave the variance uncertain by more than its own size
MAX_ROUNDS, SETTLED = 8, 0.03  # a round that changes ln F by less than this is the last


def spread_at(trials: Trials, data: Observations, drive: Drive, nu: float) -> Spread:
    """The spread between trials on the scale that a curve resolves: a correlation time holds 1/2ν events."""
    elapsed = Drive(drive.knots, np.sqrt(drive.rates)).cumulative
    return trials.spread(drive.knots, elapsed * (2 * nu * data.count / elapsed[-1]))


def between_trials(trials: Trials, data: Observations, with_history: bool) -> tuple[Spread, float]:
    """A larger dispersion smooths the curve, and the trials may differ more on that scale: so repeat. A history has
    already accounted for what is fast. Returns the best sigma too."""
    dispersion = 1.0
    for _ in range(MAX_ROUNDS):
        tempered = data.tempered(dispersion)
        best = best_fit(tempered)
        spread = spread_at(trials, tempered, best.drive, best.curve.nu())
        spread = spread._replace(local=1.0) if with_history else spread
        if abs(math.log(spread.local / dispersion)) < SETTLED:
            break
        dispersion = spread.local
    return spread, best.curve.sigma


def held_out(events: Events, hazard: Hazard | None, dispersion: float, sigma: float) -> float:
    """Σ ln r − ∫r dt over the odd trials, for the rate r that the even ones give, and the other way round."""
    halves, total = [events.of_trials(np.arange(first, events.trials, 2)) for first in (0, 1)], 0.0
    for own, other in (halves, halves[::-1]):
        data = own.observations() if hazard is None or not own.count else hazard.observations(Gaps.of(own))
        if not data.times.size:
            return math.nan
        knots, s = ml_curve(data.tempered(dispersion), sigma, LONGEST_STEP, ROUGH_GRAIN, ROUGH).table()
        rate = Drive.of(knots, s if hazard is None else hazard.log_rate(s), data)
        total += float(np.log(rate.at(other.times - other.t_start) + 1e-300).sum())
        total -= float(rate.expected(other.exposure(), np.array([other.duration]))[0])
    return total
