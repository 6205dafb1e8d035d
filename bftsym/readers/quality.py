"""The paper's filter for sorted neurons: ISI violations below 0.5, and a presence ratio above 0.9."""

import math
from collections.abc import Mapping

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.intervals import containing

MAX_ISI_VIOLATIONS = 0.5
MIN_PRESENCE_RATIO = 0.9
REFRACTORY_SECONDS = 0.0015
PRESENCE_BINS = 100


def isi_violations(seconds: Floats, exposure: float) -> float:
    """The rate of spikes within a refractory period of another, over the unit's rate (Hill et al. 2011)."""
    violations = np.count_nonzero(np.diff(seconds) < REFRACTORY_SECONDS)
    return float(violations * exposure / (2 * REFRACTORY_SECONDS * len(seconds) ** 2))


def presence_ratio(times: Floats, intervals: Floats) -> float:
    """The share of equal parts of the observed time that hold a spike."""
    lengths = np.diff(intervals).ravel()
    rows = containing(intervals, times)
    observed = times - intervals[rows, 0] + (np.cumsum(lengths) - lengths)[rows]
    parts = np.minimum(observed * (PRESENCE_BINS / lengths.sum()), PRESENCE_BINS - 1).astype(np.int64)
    return np.count_nonzero(np.bincount(parts)) / PRESENCE_BINS


def faults(times: Floats, intervals: Floats, seconds_per_unit: float, own: Mapping[str, float]) -> list[str]:
    """Why sorted `times` fail the filter, by the file's `own` metrics where it has them."""
    known = {name: value for name, value in own.items() if math.isfinite(value)}
    exposure = float(np.diff(intervals).sum()) * seconds_per_unit
    violations, presence = known.get("isi_violations"), known.get("presence_ratio")
    violations = isi_violations(times * seconds_per_unit, exposure) if violations is None else violations
    presence = presence_ratio(times, intervals) if presence is None else presence
    source = {name: "from the file" if name in known else "computed" for name in ("isi_violations", "presence_ratio")}
    found = []
    if not violations < MAX_ISI_VIOLATIONS:
        found.append(f"ISI violations {violations:.3g} ({source['isi_violations']}), not below {MAX_ISI_VIOLATIONS}")
    if not presence > MIN_PRESENCE_RATIO:
        found.append(f"presence ratio {presence:.3g} ({source['presence_ratio']}), not above {MIN_PRESENCE_RATIO}")
    return found
