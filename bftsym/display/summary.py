"""A fit in a few lines of text, and many fits as a table."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bftsym.display import outlook
from bftsym.display.shown import Shown
from bftsym.display.units import factor, readable, spoken_duration
from bftsym.readers.clock import Clock
from bftsym.readers.wording import counted, printable
from bftsym.runtime.result import Posterior

NEXT_LINE = "\n" + 10 * " "
_SIGMA_MODE_PHRASES = {
    "given": "as given",
    "max": "at the evidence's maximum",
    "integrate": "averaged over its posterior",
}
_TESTS = {
    "events": ("events", "time rescaling", "time-rescaling"),
    "counts": ("counts", "quantile residuals", "quantile-residual"),
    "series": ("values", "leave-one-out ranks", "leave-one-out"),
}


def brief(fit: Posterior, clock: Clock) -> str:
    return (
        f"{counted(fit.count, 'value' if fit._series else 'event')} from {_window(fit, clock)}, "
        f"sigma {fit.sigma:.4g} ({fit.sigma_mode}), method {_method(fit)}, {counted(len(fit.t), 'time')}, "
        f"error {_worst(fit)}"
    )


def summary(shown: Shown) -> str:
    fit, clock = shown.fit, shown.clock
    bins = fit._bins and np.count_nonzero(fit._bins.spans[:, 0] <= fit._now)  # without those that are forecast
    tally = f"{fit.count:,}" + (f" in {counted(int(bins), 'bin')}" if bins else "")
    lines = {
        _items(fit): tally + f" in {fit.trials:,} trials" * (fit.trials > 1),
        "bounds" if fit._is_density else "window": _window(fit, clock) + _observed(fit, clock),
        "time 0": "" if clock.origin is None or shown.is_dated else clock.iso(np.zeros(1))[0],
        "tick": "" if fit.resolution is None else f"{fit.resolution:.6g}{_suffix(clock)}",
        "density" if fit._is_density else "estimate" if fit._series else "rate": _rates(shown),
        "cycles": NEXT_LINE.join(outlook.cycles(shown)),
        "effects": NEXT_LINE.join(outlook.effects(shown)),
        "growth": outlook.growth(shown) if shown.has_outlook else "",
        "forecast": outlook.forecast(shown) if shown.has_outlook else "",
        "compare": _comparison(shown),
        "history": _history(fit, clock),
        "variance": _dispersion(fit),
        "noise": _noise(fit),
        "shape": _bell(fit, clock),
        "prior": _prior(fit),
        "reverts": _reversion(shown),
        "sigma": _sigma(shown),
        "varies": _variation(shown),
        "evidence": f"ln p = {fit.log_evidence:.2f}",
        "method": f"{_method(fit)}, with an estimated error of at most {_worst(fit)}",
        "fit": _goodness(fit),
    }
    return "".join(f"{name:<10}{text}\n" for name, text in lines.items() if text)


def table_row(shown: Shown) -> dict[str, str]:
    """One fit in a table of many, by heading."""
    fit, shown = shown.fit, replace(shown, per=shown.per if shown.fit._series else shown.unit)
    model = ["history"] * (fit.history is not None) + [f"dispersion {fit.dispersion:.3g}"] * (fit.dispersion != 1)
    mean = "average" if fit._series else "mean rate"
    row = {_items(fit): f"{fit.count:,}", "trials": f"{fit.trials:,}" * (fit.trials > 1)}
    row |= {"window": _window(fit, shown.clock), mean + f" per {shown.per}" * bool(shown.per): _mean(shown)}
    row |= {
        "model": ", ".join(
            [*fit.cycles, *model] + [fit.prior] * (fit.prior != "brownian") + ["adaptive"] * fit.adaptive
        ),
        "sigma": f"{fit.sigma:.4g}",
    }
    row |= {"method": _method(fit), "error": _worst(fit), "KS": "", "p": ""}
    if fit.ks_pvalue is not None:
        row |= {"KS": f"{fit.ks_distance:.3f}", "p": f"{fit.ks_pvalue:.2g}"}
    if shown.comparison:
        row |= {name: f"{shown.comparison[name]:.4g}" for name in ("ratio", "low", "high", "probability")}
        row |= {name: f"{value:.4g}" for name, value in shown.comparison.items() if name.startswith("difference")}
    return row


def table(rows: Sequence[Mapping[str, str]]) -> str:
    """Columns that the paper's model on one train has no use for are left out where they are empty."""
    names = [name for name in rows[0] if name not in ("trials", "model") or any(row[name] for row in rows)]
    return aligned([names, *([row[name] or "-" * (name == "model") for name in names] for row in rows)])


def values_table(shown: Shown) -> str:
    """The rate and its band at each output time."""
    fit, clock = shown.fit, shown.clock
    times = [_time(time, fit) for time in fit.t.tolist()] if clock.origin is None else clock.iso(fit.t)
    values = ([f"{value:.5g}" for value in column * shown.scale] for column in (fit.rate, *fit.interval(shown.level)))
    return aligned([("t", "estimate" if fit._series else "rate", "low", "high"), *zip(times, *values, strict=True)])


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


def _items(fit: Posterior) -> str:
    return "values" if fit._series else "samples" if fit._is_density else "events"


def _suffix(clock: Clock) -> str:
    return f" {clock.unit}" if clock.unit else ""


def _time(time: float, fit: Posterior) -> str:
    """Enough digits to place a time within a billionth of the window, or close to that."""
    if isinstance(time, int):
        return str(time)
    excess = math.log10(max(abs(fit.t_start), abs(fit.t_stop)) / ((fit.t_stop - fit.t_start) or math.inf) or 1)
    return f"{time:.{min(17, 9 + max(0, int(excess)))}g}"


def _window(fit: Posterior, clock: Clock) -> str:
    """Whole days are named through the last one."""
    if Shown(fit, clock).is_dated:
        ends = np.array([fit.t_start, fit.t_stop])
        through = fit._bins is not None and clock.holds_dates(ends)
        first, last = clock.dates(ends - [0, 43_200 * through])
        return f"{first[:10]} to {last[:10]}" if through else f"{first} to {last}"
    return f"{_time(fit.t_start, fit)} to {_time(fit.t_stop, fit)}{_suffix(clock)}"


def _exposure(fit: Posterior) -> float:
    return float(np.diff(fit.intervals).sum())


def _observed(fit: Posterior, clock: Clock) -> str:
    if fit._series or fit.intervals.tolist() == [[fit.t_start, fit.t_stop]]:
        return ""
    share = _exposure(fit) / (fit.t_stop - fit.t_start)
    return f", {share:.1%} of it observed, in {counted(len(fit.intervals), 'interval')}"


def _mean(shown: Shown) -> str:
    return _figure(shown.fit._mean_rate * shown.scale, shown)


def _figure(value: float, shown: Shown) -> str:
    return outlook.number(value) if shown.is_dated else f"{value:.4g}"


def _rates(shown: Shown) -> str:
    fit, clock = shown.fit, shown.clock
    shown = shown if fit._series else replace(shown, per=shown.unit)
    extremes = " to ".join(_figure(own * shown.scale, shown) for own in (fit.rate.min(), fit.rate.max()))
    if fit._is_density:
        return f"{extremes}, highest at {_time(fit.t[fit.rate.argmax()].item(), fit)}"
    if fit._series:
        return f"{printable(fit._series.likelihood.label)}: {_mean(shown)} on average; {extremes} at the output times"
    other = None if shown.per else readable(fit._mean_rate, clock)
    also = f" ({_mean(replace(shown, per=other))} per {other})" if other else ""
    return f"{_mean(shown)} {shown.measure} on average{also}; {extremes} at the output times"


def _comparison(shown: Shown) -> str:
    if not shown.comparison:
        return ""
    first, second = (
        "..".join(shown.clock.dates(np.array(ends)) if shown.is_dated else (_time(t, shown.fit) for t in ends))
        for ends in (shown.comparison["first"], shown.comparison["second"])
    )
    if (series := shown.fit._series) and (series.likelihood.growth == 0 or math.isnan(shown.comparison["ratio"])):
        numbers = "{difference:.4g} ({level:g}%: {difference_low:.4g} to {difference_high:.4g})"
        text = (numbers + "; probability {probability:.3f}").format(**shown.comparison, level=100 * shown.level)
        return f"the average in {second} less that in {first} is {text} that it is higher"
    numbers = "{ratio:.4g} times that in {other} ({level:g}%: {low:.4g} to {high:.4g}); probability {probability:.3f}"
    text = numbers.format(**shown.comparison, other=first, level=100 * shown.level)
    return f"the {'average' if series else 'mean rate'} in {second} is {text} that it is higher"


def _history(fit: Posterior, clock: Clock) -> str:
    if fit.history is None:
        return ""
    lags, factor = fit.history
    if (factor == 1).all():
        return "no dependence on the time since the last event"
    reach = lags[np.flatnonzero(factor != 1)[-1]]
    extremes = f"{factor.min():.2g} to {factor.max():.3g}"
    return f"a factor of {extremes} on the hazard, for {reach:.3g}{_suffix(clock)} after an event"


def _dispersion(fit: Posterior) -> str:
    gains = f", with trials' gains that differ by {fit.gain_sd:.0%}" if fit.gain_sd and fit.gain_sd >= 0.005 else ""
    if fit._bins and "size" in fit.parameters:
        gains = f" at the mean count: a negative binomial of size {fit.parameters['size']:.3g}"
    return f"a dispersion of {fit.dispersion:.3g} times Poisson's{gains}" * (fit.dispersion != 1)


def _noise(fit: Posterior) -> str:
    if not fit._series:
        return ""
    free = [name for name in fit._series.likelihood.symbols if name not in fit._series.columns]
    fitted = [f"{name} = {fit.parameters[name]:.4g}" for name in free]
    return printable(fit.likelihood, 200) + f", with {' and '.join(fitted)}" * bool(fitted)


def _reversion(shown: Shown) -> str:
    """What was fitted of it."""
    found, parts = shown.fit.parameters, []
    if "baseline" in found and shown.is_dated and not shown.fit._series:
        parts.append(
            f"to {outlook.number(math.exp(found['baseline']) * factor(shown.clock, shown.unit))} {shown.measure}"
        )
    elif "baseline" in found:
        parts.append(f"to a baseline of s = {found['baseline']:.4g}")
    if "memory" in found:
        parts.append(f"with a memory of {spoken_duration(found['memory'], shown.clock, shown.unit)}")
    return ", ".join(parts)


def _prior(fit: Posterior) -> str:
    if fit.prior_margin is None:
        return fit.prior * (fit.prior != "brownian")
    others = " and ".join(f"{name} ({weight:.0%})" for name, weight in fit._other_priors.items())
    averaged = f"; averaged with {others}" * bool(others)
    return f"{fit.prior}, by a margin of {fit.prior_margin:.1f} in the log evidence over {fit._rival}{averaged}"


def _method(fit: Posterior) -> str:
    return fit.method if fit.order is None else f"{fit.method} (order {fit.order})"


def _worst(fit: Posterior) -> str:
    return f"{fit.error.max():.2g}"


def _sigma(shown: Shown) -> str:
    """With dates, in the unit of the bins."""
    fit, per = shown.fit, replace(shown, per=None).unit
    unit, scale = per or shown.clock.unit, factor(shown.clock, per) ** fit._time_power
    power = f"sqrt({unit})" if fit._time_power < 1 else f"{unit}^{fit._time_power:g}"
    text = f"{fit.sigma * scale:.4g}" + f" per {power}" * bool(unit)
    if fit.sigma_grid is not None:
        text += " (95%: {:.3g} to {:.3g})".format(*(end * scale for end in sigma_interval(fit)))
    return f"{text}, {_SIGMA_MODE_PHRASES[fit.sigma_mode]}"


def _variation(shown: Shown) -> str:
    fit, clock = shown.fit, shown.clock
    if not fit.adaptive:
        return ""
    (time, largest), scale = fit._fastest, factor(clock, replace(shown, per=None).unit) ** 0.5
    when = np.array([time])
    where = (
        f"{clock.restore(when)[0]:.{_digits(fit)}g}{_suffix(clock)}" if clock.origin is None else clock.dates(when)[0]
    )
    return (
        f"sigma follows the data, and is {scale * np.median(fit.local_sigma):.3g} at the median; the fastest change is "
        f"at {where}, where it is {scale * largest:.3g}"
    )


def _digits(fit: Posterior) -> int:
    """That place a time within a thousandth of the window."""
    return 4 + int(math.log10(max(abs(fit.t_start), abs(fit.t_stop)) / (fit.t_stop - fit.t_start) + 1))


def _bell(fit: Posterior, clock: Clock) -> str:
    if (bell := fit._solution.model.bell) is None:
        return ""
    centre = clock.restore(np.array([fit._source.t_start + bell.centre]))[0]
    return (
        f"near Student's curve of centre {centre:.{_digits(fit)}g}, scale {bell.width:.3g} and {bell.degrees:.3g} "
        "degrees of freedom; sigma is of the departures from it"
    )


def _goodness(fit: Posterior) -> str:
    what, test, name = _TESTS[fit._kind]
    if fit._series and fit._series.likelihood.draw is None:
        return ""
    if fit.ks_pvalue is None:
        return f"too few {what} to test by {test}"
    failed = (note for note in fit.notes if "not Poisson" in note or "fit their likelihood" in note)
    verdict = next((f": {re.split(' [(]|:', note)[0]}" for note in failed), "")
    return f"{name} KS distance {fit.ks_distance:.3f}, p = {fit.ks_pvalue:.2g}{verdict}"
