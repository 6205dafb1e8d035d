"""Finding the tick of a coarse clock from the times that it stamped."""

import numpy as np

from bftsym.readers.arrays import Floats

SAMPLE = 200_000  # events; more add nothing to the tick's precision that matters
FEWEST_GAPS = 5
LONGEST_GAP = 50  # in ticks: a drifting clock loses its phase over longer gaps
SLACK = 0.04  # in ticks


def ties_are_common(ties: int, count: int) -> bool:
    """Whether enough events repeat the time before them to show a coarse clock, and not just a coincidence."""
    return ties >= 5 and ties >= count / 100


def detect_tick(times: Floats) -> float | None:
    """The longest step of which nearly all gaps between these sorted times are multiples, if there is one."""
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    gaps = np.sort(gaps[:: 1 + gaps.size // SAMPLE])
    if gaps.size < FEWEST_GAPS:
        return None
    # A few stray times may make the shortest gaps, and no two events need sit on neighbouring ticks.
    for divisor in (1, 2, 3):
        for shortest in gaps[[gaps.size // 50, gaps.size // 1000, 0]]:
            tick = _fit(gaps, float(np.median(gaps[abs(gaps / shortest - 1) < 0.1])) / divisor)
            if tick is not None:
                return tick
    return None


def _fit(gaps: Floats, guess: float) -> float | None:
    gaps = gaps[gaps < LONGEST_GAP * guess]
    steps = np.rint(gaps / guess)
    regular = (steps > 0) & (abs(gaps / guess - steps) < SLACK + 2e-3 * steps)
    if regular.sum() < max(FEWEST_GAPS, 0.95 * gaps.size):
        return None
    return float(gaps[regular].sum() / steps[regular].sum())
