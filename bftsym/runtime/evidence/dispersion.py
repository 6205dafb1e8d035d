"""The variance of the counts over Poisson's, from the spread between trials."""

import math

import numpy as np

from bftsym.runtime.evidence.profile import best_fit
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.spread import Spread, Trials

FEWEST_TRIALS, FEWEST_BINS = 3, 8  # fewer leave the variance uncertain by more than its own size
MAX_ROUNDS, SETTLED = 8, 0.03  # a round that changes ln F by less than this is the last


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
