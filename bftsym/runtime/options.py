"""The options of an estimate, and the limits on its size."""

import math
from numbers import Integral, Real

METHODS = ("auto", "local", "shape", "loops", "exact")
SIGMA_MODES = ("auto", "max", "integrate")
MAX_EVENTS = 1_000_000_000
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


def check_options(
    sigma: float | str = "auto",
    method: str = "auto",
    order: int = 2,
    tol: float = 1e-3,
    trials: int = 1,
    resolution: float | None = None,
    points: int | None = None,
    at: object = None,
) -> None:
    """Refuse options that are wrong whatever the events are."""
    if sigma not in SIGMA_MODES if isinstance(sigma, str) else finite_number(sigma, "sigma") <= 0:
        raise ValueError(f'sigma must be a positive number, "auto", "max" or "integrate", not {sigma!r}')
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    whole_number(order, "order", MAX_ORDER)
    if finite_number(tol, "tol") < MIN_TOL:
        raise ValueError(f"tol must be at least {MIN_TOL:g}, not {tol!r}")
    whole_number(trials, "trials", MAX_EVENTS)
    if resolution is not None and finite_number(resolution, "resolution") < 0:
        raise ValueError(f"resolution must be the clock's tick, or 0 for exact times, not {resolution!r}")
    if points is not None:
        whole_number(points, "the number of output times", MAX_POINTS)
    if at is not None and points is not None:
        raise ValueError("give the output times or their number, not both")
