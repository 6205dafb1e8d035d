"""The history and the curve, fitted in turns; and whether the evidence favours that history over none."""

from functools import partial
from typing import NamedTuple

from bftsym.runtime.curve.ml import ml_curve
from bftsym.runtime.evidence.profile import ROUGH_SUBGRID_TOL, Best, best_fit, rough_evidence
from bftsym.runtime.observations.drive import Drive
from bftsym.runtime.observations.events import Events
from bftsym.runtime.observations.gaps import Gaps
from bftsym.runtime.observations.history import Hazard
from bftsym.runtime.observations.lag_bins import LagBins, cost
from bftsym.runtime.posterior.refinement import LONGEST_STEP

FEWEST_HISTORY_GAPS = 30  # below this, not even a dead time as long as the mean gap stands out
EVENTS_PER_FIRST_RATE = 32  # events to each value of the first curve: many more than a burst holds
MAX_HISTORY_ROUNDS, HISTORY_GAIN_TOL = 6, 0.5  # a round that gains fewer nats than this is the last
# Events of a long record that settle the bins and the choice, and their stretches.
EXCERPT_EVENTS, EXCERPT_STRETCHES = 16_000, 8
FIRST_EXCERPT, CLEAR_MARGIN = 150, 10.0  # events, and the nats by which they alone settle the choice
FIRST_CHANGE_QUANTILE = 0.75  # the share of the gaps within which a history must first change
HISTORY_CHARGE = 1.0  # in nats, beyond the bins' cost: a tie goes to the simpler model
_best_fit = partial(best_fit, coarse=True)


class Fitted(NamedTuple):
    hazard: Hazard
    best: Best

    @property
    def score(self) -> float:
        return self.best.log_evidence - cost(self.hazard)


def fit_history(events: Events, gaps: Gaps, demanded: bool) -> Hazard | None:
    """The hazard; unless it was demanded, None where events without one are as likely."""
    excerpt = events.excerpt(EXCERPT_EVENTS, EXCERPT_STRETCHES)
    bins = LagBins.fine(gaps if excerpt is events else Gaps.of(excerpt))
    plain = bins.gaps.events.observations()
    first = bins.hazard(bins.integrals(Drive.nearby(plain, EVENTS_PER_FIRST_RATE)))
    if not (demanded or _acts_early(first, bins)):
        return None
    fitted = _in_turns(bins, first)
    if not (demanded or (_acts_early(fitted.hazard, bins) and _beats_poisson(fitted, bins.gaps.events))):
        return None
    if excerpt is events:
        return fitted.hazard
    data = fitted.hazard.observations(gaps)
    drive = Drive.of(*ml_curve(data, fitted.best.curve.sigma, LONGEST_STEP, ROUGH_SUBGRID_TOL).table(), data)
    whole = LagBins(gaps, fitted.hazard.edges)
    return whole.hazard(whole.integrals(drive), _burst_end(fitted.hazard), join=False)


def _beats_poisson(fitted: Fitted, events: Events) -> bool:
    """Poisson's best curve follows every burst, which is slow; so a few of the events decide first, if they can."""
    if (few := events.excerpt(FIRST_EXCERPT, 1)) is not events:
        with_history = rough_evidence(fitted.hazard.observations(Gaps.of(few)), coarse=True)(fitted.best.curve.sigma)
        if with_history - cost(fitted.hazard) > _best_fit(few.observations()).log_evidence + CLEAR_MARGIN:
            return True
    return fitted.score > _best_fit(events.observations()).log_evidence + HISTORY_CHARGE


def _acts_early(hazard: Hazard, bins: LagBins) -> bool:
    """One that tells only the longest gaps apart stands for dips of the rate, not for a memory of the last event."""
    return bool((bins.gaps.lags < hazard.edges[1]).mean() < FIRST_CHANGE_QUANTILE)


def _in_turns(bins: LagBins, first: Hazard) -> Fitted:
    def fit(hazard: Hazard, before: Fitted) -> Fitted:
        if hazard.resembles(before.hazard):
            return Fitted(hazard, before.best)
        near = before.best.curve.sigma if _burst_end(hazard) == _burst_end(before.hazard) else None
        return Fitted(hazard, _best_fit(hazard.observations(bins.gaps), near))

    start = Fitted(first, _best_fit(first.observations(bins.gaps)))
    integrals = bins.integrals(start.best.drive)
    tried = (fit(bins.hazard(integrals, burst), start) for burst in [0.0, *bins.burst_ends(first)])
    fitted = max(tried, key=lambda own: own.score)
    gain = fitted.score - start.score
    for _ in range(MAX_HISTORY_ROUNDS):
        if abs(gain) < HISTORY_GAIN_TOL:
            break
        again = fit(bins.hazard(bins.integrals(fitted.best.drive), _burst_end(fitted.hazard)), fitted)
        gain = again.score - fitted.score
        fitted, gain = (again, gain) if gain >= 0 else (fitted, 0.0)
    return fitted


def _burst_end(hazard: Hazard) -> float:
    return float(hazard.edges[(hazard.factor > 0).argmax()])
