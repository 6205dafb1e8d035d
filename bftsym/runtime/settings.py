"""The options of an estimate, and the limits on its size."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

METHODS = ("auto", "local", "shape", "loops", "exact")
SIGMA_MODES = ("auto", "max", "integrate")
MAX_TRIALS = 1_000_000_000
MAX_POINTS = 2_000_000
MAX_ORDER = 10
MIN_TOL = 1e-7


def finite_number(value: object, name: str) -> float:
    """`value` as a float, or an error that names the option."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def whole_number(value: object, name: str, most: int) -> int:
    """`value` as an integer from 1 to `most`, or an error that names the option."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}")
    return int(value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """Every option of `bftsym.estimate`. What is wrong whatever the data, fails here."""

    sigma: float | str = "auto"
    method: str = "auto"
    order: int = 2
    tol: float = 1e-3
    points: int | None = None
    trials: int = 1
    own_trials: bool = True  # whether trials=1 gives way to a count in the file
    # Times as the caller gave them. They are placed on each train's clock before the runtime starts.
    t_start: Any = None
    t_stop: Any = None
    at: Any = None
    intervals: Any = None
    resolution: Any = None

    def __post_init__(self) -> None:
        sigma = self.sigma
        if sigma not in SIGMA_MODES if isinstance(sigma, str) else finite_number(sigma, "sigma") <= 0:
            raise ValueError(f'sigma must be a positive number, "auto", "max" or "integrate", not {sigma!r}')
        one_of(self.method, "method", METHODS)
        whole_number(self.order, "order", MAX_ORDER)
        if finite_number(self.tol, "tol") < MIN_TOL:
            raise ValueError(f"tol must be at least {MIN_TOL:g}, not {self.tol!r}")
        whole_number(self.trials, "trials", MAX_TRIALS)
        if self.points is not None:
            whole_number(self.points, "the number of output times", MAX_POINTS)
        if self.at is not None and self.points is not None:
            raise ValueError("give the output times or their number, not both")


def one_of(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
