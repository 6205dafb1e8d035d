"""The result of an estimate."""

from dataclasses import dataclass

from bftsym.runtime.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """The posterior of s = ln r. Arrays follow `t`, and rates are per unit of the caller's time and per trial."""

    t: Floats
    ml: Floats
    mean: Floats
    variance: Floats
    third_cumulant: Floats
    rate: Floats
    error: Floats
    effective_damping: Floats | None  # methods "local" and "shape" only
    sigma: float
    sigma_mode: str  # "given", "max" or "integrate"
    sigma_grid: Floats | None  # sigma's posterior curve; None if sigma was given
    sigma_density: Floats | None
    log_evidence: float
    method: str
    order: int | None  # of method "loops"
    count: int
    t_start: float
    t_stop: float
    intervals: Floats  # (n, 2): what was observed
    trials: int
    resolution: float | None  # the tick that was applied
    events: Floats  # the sorted times that were used
    ks_distance: float | None  # time rescaling; None with too few events
    ks_pvalue: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The central band of the rate."""
        raise NotImplementedError

    def density(self, log_rate: Floats) -> Floats:
        """The density of s, as an array of (times, values)."""
        raise NotImplementedError
