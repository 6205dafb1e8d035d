"""The options of an estimate, and the limits on its size."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from bftsym.runtime.model.prior import NAMED, PAPERS, Prior, process_of

PAPERS_METHODS = ("local", "shape")
METHODS = ("auto", *PAPERS_METHODS, "loops", "exact")
SIGMA_MODES = ("auto", "max", "integrate")
MODELS = ("paper", "auto")
PRIORS = (*NAMED, "auto")
DISPERSIONS = 1e-3, 1e12  # far beyond any real data on either side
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
    model: str = "paper"
    density: bool = False  # whether the times are samples, and the result their density
    # None follows `model`.
    history: bool | str | None = None
    dispersion: float | str | None = None  # True demands an estimate, where "auto" may fall back to 1
    prior: str | Prior | None = None
    adaptive: bool | str | None = None
    cycles: Any = None  # "auto", False, or names and periods
    covariates: Any = None
    ahead: int = 0
    accumulate: bool = False
    memory: float | str = "auto"
    baseline: float | str = "auto"
    likelihood: str | None = None  # of a series: a name or a formula
    quantity: str | None = None
    # Times as the caller gave them. They are placed on each train's clock before the runtime starts.
    t_start: Any = None
    t_stop: Any = None
    at: Any = None
    intervals: Any = None
    resolution: Any = None
    align: Any = None  # the times to cut trials around
    window: Any = None  # of a trial, from such a time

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
        if self.ahead or isinstance(self.ahead, bool):
            whole_number(self.ahead, "ahead, a number of bins,", MAX_POINTS)
        if not isinstance(self.accumulate, bool):
            raise ValueError(f"accumulate must be True or False, not {self.accumulate!r}")
        if self.density and not (self.cycles is None or self.cycles is False or _is_auto(self.cycles)):
            raise ValueError("cycles do not apply to a density; leave them out")
        if self.at is not None and self.points is not None:
            raise ValueError("give the output times or their number, not both")
        one_of(self.model, "model", MODELS)
        if isinstance(self.prior, Prior):
            process_of(self.prior)
        elif self.prior is not None:
            one_of(self.prior, "prior", PRIORS)
        if not _is_auto(self.memory) and not (
            isinstance(self.memory, Real) and finite_number(self.memory, "memory") > 0
        ):
            raise ValueError(
                f'memory must be a positive time, in the unit of the result, or "auto", not {self.memory!r}'
            )
        if not _is_auto(self.baseline):
            finite_number(self.baseline, 'baseline, unless it is "auto",')
        for name in ("history", "adaptive"):
            if not ((answer := getattr(self, name)) is None or isinstance(answer, bool) or _is_auto(answer)):
                raise ValueError(f'{name} must be True, False or "auto", not {answer!r}')
        if self.adaptive is True:
            self._refuse_constant_sigma()
        given = self.dispersion
        number = isinstance(given, Real) and DISPERSIONS[0] <= float(given) <= DISPERSIONS[1]
        if not (number or given is None or _is_auto(given)):
            raise ValueError(f'dispersion must be a positive number, such as 1 for Poisson, or "auto", not {given!r}')
        if self.density and (self.history is True or given not in (None, 1, "auto") or self.trials > 1):
            raise ValueError("a history, a dispersion and trials do not apply to a density; leave them out")
        if self.density and not (self.align is None and self.window is None):
            raise ValueError("a density has no trials to align; give its bounds as the start and the stop")

    def _refuse_constant_sigma(self) -> None:
        if self.prior not in (None, "auto", PAPERS.name) or (self.memory, self.baseline) != ("auto", "auto"):
            raise ValueError("only the Brownian prior's sigma can vary; leave out adaptive, or the other prior")
        if self.method in PAPERS_METHODS:
            raise ValueError(f'method "{self.method}" has one sigma; use "auto", or leave out adaptive')

    @property
    def given_sigma(self) -> float | None:
        return None if isinstance(self.sigma, str) else float(self.sigma)

    def choice(self, name: str) -> Any:
        """`history`, `dispersion`, `cycles`, `adaptive` or `prior`: as given, or else as the model has it."""
        given = getattr(self, name)
        paper = {"history": False, "dispersion": 1.0, "cycles": False, "adaptive": False, "prior": PAPERS.name}[name]
        named = None not in (self.given_sigma, self.prior) and not _is_auto(self.prior)
        if name == "cycles" and given is None and named and (self.likelihood or isinstance(self.dispersion, Real)):
            return paper  # a call that names its whole model gains nothing unasked
        if name == "adaptive" and given is None and (self.given_sigma is not None or self.method != "auto"):
            return paper
        if (self.density and name not in ("prior", "adaptive")) or (
            name == "adaptive" and self.method in PAPERS_METHODS
        ):
            return paper
        return given if given is not None else "auto" if self.model == "auto" else paper


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def one_of(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def checked_level(level: float) -> float:
    if not 0 < finite_number(level, "level") < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return float(level)
