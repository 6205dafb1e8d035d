"""The summary's lines on cycles, covariates, growth and the forecast."""

import math
from calendar import day_name, month_name
from datetime import date, timedelta

import numpy as np

from bftsym.display.shown import Shown
from bftsym.display.units import factor, spoken_duration
from bftsym.readers.clock import DAY
from bftsym.readers.wording import printable

# The probability of a rise, or of a fall, from which its doubling or halving time is given.
LEAST_DOUBLING_CHANCE = 0.75


def number(value: float) -> str:
    """Four digits, with no exponent for what people count."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def cycles(shown: Shown) -> list[str]:
    lines, additive = [], shown.fit._is_additive
    for name, (_, t, values, _, _) in shown.fit._cycles(shown.level).items():
        ends = (
            f"{values[i]:{'+' * additive}.3g} {_within(name, t[i], shown)}" for i in (values.argmin(), values.argmax())
        )
        lines.append(f"{name}: {'a factor ' * (not additive)}from {' to '.join(ends)}")
    return lines


def effects(shown: Shown) -> list[str]:
    kind = "a difference" if shown.fit._is_additive else "a factor"
    return [
        f"{printable(name)}: {kind} of {value:.4g} ({100 * shown.level:g}%: {low:.4g} to {high:.4g})"
        + " for each unit" * ("=" not in name)
        for name, (value, low, high) in shown.fit._effects(shown.level).items()
    ]


def growth(shown: Shown) -> str:
    found, unit = shown.fit._growth(shown.level, now=True), shown.unit
    slope, low, high, rising = (float(own[0]) for own in found)
    scale, relative = factor(shown.clock, unit), not shown.fit._is_additive
    value, lower, upper = (
        f"{100 * math.expm1(min(own * scale, 700)):+.3g}%" if relative else f"{own * scale:+.3g}"
        for own in (slope, low, high)
    )
    text = f"{value} per {unit or shown.clock.unit or 'unit of time'} ({100 * shown.level:g}%: {lower} to {upper})"
    text += f" over the last {spoken_duration(found.span, shown.clock, unit)}"
    if relative and max(rising, 1 - rising) > LEAST_DOUBLING_CHANCE:
        time = spoken_duration(math.log(2) / abs(slope), shown.clock, unit)
        text += f", {'doubling' if slope > 0 else 'halving'} in {time}"
    return f"{text}; probability {rising:.3f} that it is rising"


def forecast(shown: Shown) -> str:
    """At the last output time, if that lies past the data."""
    fit, clock = shown.fit, shown.clock
    if not fit._offsets[last := int(fit._offsets.argmax())] > fit._now:
        return ""
    time, scale, bins = fit._offsets[[last]], factor(clock, shown.unit) if not fit._series else 1, fit._bins
    rate, low, high = (number(own[last] * scale) for own in (fit.rate, *fit.interval(shown.level)))
    if bins and np.isin(time, bins.reported.centres).all():
        time = bins.reported.spans[bins.reported.centres.searchsorted(time), 0] if clock.origin else time
    when = f"t = {clock.restore(time)[0]:.10g}" if clock.origin is None else clock.dates(time)[0]
    text = f"{when}: {rate}{f' {shown.measure}' * (not fit._series)} ({100 * shown.level:g}%: {low} to {high})"
    if fit._has_replicates:
        band = " to ".join(number(own[0]) for own in fit._predictive(shown.level, np.array([last])))
        text += f"; the {'value' if fit._series else 'count'} itself from {band}"
    return text


def _within(name: str, time: float, shown: Shown) -> str:
    """A time within a period."""
    if shown.clock.origin is None or name not in ("day", "week", "year"):
        return f"at {spoken_duration(time, shown.clock, shown.unit)}"
    day, minutes = divmod(round(time / 60), round(DAY / 60))
    hour = f"{minutes // 60:02d}:{minutes % 60:02d}"
    if name == "year":
        return f"in {month_name[(date(2001, 1, 1) + timedelta(min(day, 364))).month]}"
    return (
        f"at {hour}" if name == "day" else f"on {day_name[day % 7]}" + f" at {hour}" * (shown.unit in ("s", "min", "h"))
    )
