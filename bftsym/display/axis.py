"""The axis of time, in numbers or in dates."""

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from bftsym.display.units import symbol
from bftsym.readers.clock import Clock
from bftsym.runtime.arrays import Floats

_DATE_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]  # for ticks years apart, months apart, and so on
_DATE_OFFSETS = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]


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
    label += f" ({symbol(clock.unit)})" if clock.unit and label == "time" else ""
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


class _ElapsedLocator(ticker.AutoLocator):
    """Ticks at round times after `zero`."""

    def __init__(self, zero: float) -> None:
        super().__init__()
        self.zero = zero

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [self.zero + tick for tick in super().tick_values(vmin - self.zero, vmax - self.zero)]
