"""One fit on one pair of axes: the events, the rate with its band and the gaps, or sigma's posterior."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from bftsym.display.summary import sigma_interval
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import containing, difference
from bftsym.runtime.arrays import Floats
from bftsym.runtime.result import Posterior

COLOUR = "#0b5c9e"
RUG_HEIGHT = 0.05  # of the axes
MOST_TICKS = 1000  # more events are drawn as a strip, darker where they are denser
FEWEST_POINTS = 20  # fewer output times are drawn as points, since a line between them would be made up
WIDEST_LINEAR = 50  # the ratio of rates beyond which the axis is logarithmic
_DATE_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]  # for ticks years apart, months apart, and so on
_DATE_OFFSETS = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]


def draw_rate(ax: Axes, fit: Posterior, clock: Clock, level: float, legend: bool = True) -> None:
    order = np.argsort(fit.t)
    x, rate = positions(fit.t[order], clock), fit.rate[order]
    low, high = (end[order] for end in fit.interval(level))
    band = f"{100 * level:g}% band"
    if len(x) >= FEWEST_POINTS:
        ax.plot(x, rate, color=COLOUR, linewidth=1.3 if _is_smooth(rate, high - low) else 0.6, label="rate")
        ax.fill_between(x, low, high, color=COLOUR, alpha=0.25, linewidth=0, label=band)
    else:
        ax.plot(x, rate, "o", color=COLOUR, markersize=4, label="rate")
        ax.vlines(x, low, high, color=COLOUR, alpha=0.5, label=band)
    _draw_events(ax, fit, clock)
    _shade_gaps(ax, fit, clock)
    seen = containing(np.asarray(fit.intervals, dtype=np.float64), np.asarray(fit.t[order], dtype=np.float64)) >= 0
    _scale_rates(ax, *(values[seen] if seen.any() else values for values in (rate, low, high)))
    label_time(ax, fit.t_start, fit.t_stop, clock)
    ax.set_ylabel(rate_label(clock, fit.trials))
    if legend:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0, fontsize="small")


def draw_sigma(ax: Axes, fit: Posterior, clock: Clock) -> None:
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    grid, density = fit.sigma_grid, fit.sigma_density
    inner = np.linspace(*sigma_interval(fit), 200)
    ax.plot(grid, density, color=COLOUR, linewidth=1.3)
    ax.fill_between(inner, np.interp(inner, grid, density), color=COLOUR, alpha=0.25, linewidth=0)
    ax.vlines(fit.sigma, 0, density.max(), color=COLOUR, linewidth=0.8, linestyles="dotted")
    low, high = sigma_interval(fit, 0.999)
    ax.set(xlim=(min(low, fit.sigma), high), ylim=(0, 1.08 * density.max()), yticks=[])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if 0.2 < high < 1000 else 2, steps=[1, 2, 3, 4, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel(r"$\sigma$" + rf" ({clock.unit}$^{{-1/2}}$)" * bool(clock.unit))
    ax.set_ylabel("posterior density")


def positions(times: np.ndarray, clock: Clock) -> Floats:
    """Where times lie along the axis: for timestamps, in matplotlib's days."""
    if clock.origin is None:
        return np.asarray(times, dtype=np.float64)
    return np.asarray(dates.date2num(clock.origin.astype("M8[us]")) + times / 86400)


def label_time(ax: Axes, start: float, stop: float, clock: Clock) -> None:
    ax.set_xlim(*positions(np.array([start, stop]), clock))
    if clock.origin is None:
        _label_numbers(ax, start, stop, clock)
    else:
        _label_dates(ax, clock)


def _label_numbers(ax: Axes, start: float, stop: float, clock: Clock) -> None:
    """A short window on a mission's or an epoch's clock is labelled from its start."""
    label = "year" if clock.unit == "year" and start > 1000 else "time"
    label += f" ({_symbol(clock.unit)})" if clock.unit and label == "time" else ""
    if abs(start) > max(1e5, 100 * (stop - start)):
        zero, step = float(int(start)), np.spacing(abs(float(start)))
        digits = -int(np.log10(step)) - 1
        ax.xaxis.set_major_locator(_ElapsedLocator(zero))
        ax.xaxis.set_major_formatter(lambda x, _: f"{round(x - zero, digits):g}")
        label += f" after {zero:,.0f}"
    ax.set_xlabel(label)


def _label_dates(ax: Axes, clock: Clock) -> None:
    zone = clock.zone or dates.UTC
    ax.xaxis_date(zone)
    locator = dates.AutoDateLocator(tz=zone, minticks=4, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone, _DATE_TICKS, offset_formats=_DATE_OFFSETS))
    ax.set_xlabel(f"date ({clock.zone})" if clock.zone else "date")


def rate_label(clock: Clock, trials: int = 1) -> str:
    unit = f"events/{_symbol(clock.unit)}" if clock.unit else "events per unit of time"
    return f"rate ({unit}{', per trial' * (trials > 1)})"


class _ElapsedLocator(ticker.AutoLocator):
    """Ticks at round times after `zero`."""

    def __init__(self, zero: float) -> None:
        super().__init__()
        self.zero = zero

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [self.zero + tick for tick in super().tick_values(vmin - self.zero, vmax - self.zero)]


class _RateLocator(ticker.AutoLocator):
    """No tick below zero, where the events are drawn."""

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [tick for tick in super().tick_values(vmin, vmax) if tick >= 0]


def _symbol(unit: str) -> str:
    return "µs" if unit == "us" else unit


def _is_smooth(rate: Floats, width: Floats) -> bool:
    """Whether the curve crosses its own band few enough times for a bold line not to blot."""
    with np.errstate(all="ignore"):
        return bool(np.nansum(np.abs(np.diff(rate)) / width[1:]) < 40)


def _draw_events(ax: Axes, fit: Posterior, clock: Clock) -> None:
    along = ax.get_xaxis_transform()
    if fit.count <= MOST_TICKS:
        x, width = positions(fit.events, clock), 0.6 if fit.count < 300 else 0.25
        ax.vlines(x, 0, RUG_HEIGHT, transform=along, color="black", linewidth=width, label="events")
        return
    edges = np.linspace(fit.t_start, fit.t_stop, 601)
    counts = np.diff(np.r_[0, np.searchsorted(fit.events, edges[1:-1]), fit.count])
    shades = [to_rgba("black", shade) for shade in np.minimum(counts / np.quantile(counts[counts > 0], 0.98), 1)]
    x = positions(edges, clock)
    strip = _boxes(np.column_stack([x[:-1], x[1:]]), RUG_HEIGHT)
    cells = PolyCollection(strip, transform=along, facecolors=shades, linewidths=0, antialiaseds=False, rasterized=True)
    ax.add_collection(cells, autolim=False)
    ax.fill_between([], [], color="0.35", linewidth=0, label="event density")


def _shade_gaps(ax: Axes, fit: Posterior, clock: Clock) -> None:
    gaps = difference(np.array([[fit.t_start, fit.t_stop]]), fit.intervals)
    if len(gaps):
        style: dict[str, Any] = {"facecolors": "0.9", "linewidths": 0, "zorder": 0, "label": "not observed"}
        boxes = PolyCollection(_boxes(positions(gaps, clock), 1), transform=ax.get_xaxis_transform(), **style)
        ax.add_collection(boxes, autolim=False)


def _boxes(spans: Floats, height: float) -> list[list[tuple[float, float]]]:
    return [[(left, 0), (left, height), (right, height), (right, 0)] for left, right in spans.tolist()]


def _scale_rates(ax: Axes, rate: Floats, low: Floats, high: Floats) -> None:
    """Fit the band where it was observed, and leave room for the events below it."""
    top = high[np.isfinite(high)].max(initial=rate.min())
    room = RUG_HEIGHT + 0.02
    if rate.max() > WIDEST_LINEAR * rate.min() > 0:
        bottom = max(low.min(), rate.min() / 100)
        ax.set_yscale("log")
        ax.set_ylim(bottom * (bottom / top) ** (room / (1 - room)), top * (top / bottom) ** 0.03)
    else:
        ax.set_ylim(min(0, (low.min() - room * 1.04 * top) / (1 - room)), 1.04 * top)
        ax.yaxis.set_major_locator(_RateLocator())
