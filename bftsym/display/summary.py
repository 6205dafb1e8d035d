"""A fit in a few lines of text, and many fits as a table."""

import math
from collections.abc import Sequence

import numpy as np

from bftsym.readers.clock import Clock
from bftsym.readers.wording import counted, printable
from bftsym.runtime.result import Posterior

_SIGMA_MODES = {"given": "as given", "max": "at the evidence's maximum", "integrate": "averaged over its posterior"}
HEADINGS = ("unit", "events", "window", "mean rate", "sigma", "method", "error", "KS", "p")


def brief(fit: Posterior, clock: Clock) -> str:
    return (
        f"{counted(fit.count, 'event')} from {_window(fit, clock)}, sigma {fit.sigma:.4g} ({fit.sigma_mode}), "
        f"method {_method(fit)}, {counted(len(fit.t), 'time')}, error {_worst(fit)}"
    )


def summary(fit: Posterior, clock: Clock) -> str:
    rate_unit = f" per {clock.unit}" if clock.unit else " per unit of time"
    extremes = f"{fit.rate.min():.4g} to {fit.rate.max():.4g}"
    lines = {
        "events": f"{fit.count:,}" + f" in {fit.trials:,} trials" * (fit.trials > 1),
        "window": _window(fit, clock) + _observed(fit, clock),
        "time 0": "" if clock.origin is None else clock.iso(np.zeros(1))[0],
        "tick": "" if fit.resolution is None else f"{fit.resolution:.6g}{_suffix(clock)}",
        "rate": f"{mean_rate(fit):.4g}{rate_unit} on average; {extremes} at the output times",
        "sigma": _sigma(fit, clock),
        "evidence": f"ln p = {fit.log_evidence:.2f}",
        "method": f"{_method(fit)}, with an estimated error of at most {_worst(fit)}",
        "fit": _goodness(fit),
    }
    return "".join(f"{name:<10}{text}\n" for name, text in lines.items() if text)


def table_row(unit: str, fit: Posterior, clock: Clock) -> tuple[str, ...]:
    """One unit under `HEADINGS`."""
    test = ("", "") if fit.ks_pvalue is None else (f"{fit.ks_distance:.3f}", f"{fit.ks_pvalue:.2g}")
    numbers = (f"{fit.count:,}", _window(fit, clock), f"{mean_rate(fit):.4g}", f"{fit.sigma:.4g}")
    return (printable(unit, 40), *numbers, _method(fit), _worst(fit), *test)


def values_table(fit: Posterior, clock: Clock, level: float) -> str:
    """The rate and its band at each output time."""
    times = [_time(time, fit) for time in fit.t.tolist()] if clock.origin is None else clock.iso(fit.t)
    values = ([f"{value:.5g}" for value in column] for column in (fit.rate, *fit.interval(level)))
    return aligned([("t", "rate", "low", "high"), *zip(times, *values, strict=True)])


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def sigma_interval(fit: Posterior, level: float = 0.95) -> tuple[float, float]:
    """The central interval of sigma's posterior, or the one from 0 if that is its mode."""
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    steps = np.diff(fit.sigma_grid) * (fit.sigma_density[1:] + fit.sigma_density[:-1])
    mass = np.r_[0, np.cumsum(steps)]
    tail = (1 - level) / 2 if fit.sigma else 0
    low, high = np.interp(np.array([tail, tail + level]) * mass[-1], mass, fit.sigma_grid)
    return float(low), float(high)


def _suffix(clock: Clock) -> str:
    return f" {clock.unit}" if clock.unit else ""


def _time(time: float, fit: Posterior) -> str:
    """Enough digits to place a time within a billionth of the window, or close to that."""
    if isinstance(time, int):
        return str(time)
    excess = math.log10(max(abs(fit.t_start), abs(fit.t_stop)) / ((fit.t_stop - fit.t_start) or math.inf) or 1)
    return f"{time:.{min(17, 9 + max(0, int(excess)))}g}"


def _window(fit: Posterior, clock: Clock) -> str:
    return f"{_time(fit.t_start, fit)} to {_time(fit.t_stop, fit)}{_suffix(clock)}"


def _exposure(fit: Posterior) -> float:
    return float(np.diff(fit.intervals).sum())


def _observed(fit: Posterior, clock: Clock) -> str:
    if fit.intervals.tolist() == [[fit.t_start, fit.t_stop]]:
        return ""
    share = _exposure(fit) / (fit.t_stop - fit.t_start)
    return f", {share:.1%} of it observed, in {counted(len(fit.intervals), 'interval')}"


def mean_rate(fit: Posterior) -> float:
    return fit.count / fit.trials / (_exposure(fit) or math.nan)


def _method(fit: Posterior) -> str:
    return fit.method if fit.order is None else f"{fit.method} (order {fit.order})"


def _worst(fit: Posterior) -> str:
    return f"{fit.error.max():.2g}"


def _sigma(fit: Posterior, clock: Clock) -> str:
    text = f"{fit.sigma:.4g}" + f" per sqrt({clock.unit})" * bool(clock.unit)
    if fit.sigma_grid is not None:
        text += " (95%: {:.3g} to {:.3g})".format(*sigma_interval(fit))
    return f"{text}, {_SIGMA_MODES[fit.sigma_mode]}"


def _goodness(fit: Posterior) -> str:
    if fit.ks_pvalue is None:
        return "too few events to test by time rescaling"
    verdict = ": the events are clearly not Poisson" * any("not Poisson" in note for note in fit.notes)
    return f"time-rescaling KS distance {fit.ks_distance:.3f}, p = {fit.ks_pvalue:.2g}{verdict}"
