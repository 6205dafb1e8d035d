"""The small panels beside a rate: sigma's posterior and its course, the history, and each cycle."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bftsym.display.axis import positions
from bftsym.display.plots import COLOUR, Curves, colour_of
from bftsym.display.shown import Shown
from bftsym.display.summary import sigma_interval
from bftsym.display.units import factor, symbol
from bftsym.readers.clock import Clock
from bftsym.runtime.result import Posterior

MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
CYCLE_AXES = {  # for each cycle, the seconds in its axis's unit, and the ticks with their labels
    "day": (3600, range(0, 25, 6), [f"{hour}:00" for hour in range(0, 25, 6)]),
    "week": (86400, np.arange(7) + 0.5, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]),
    "year": (86400, MONTH_STARTS + 15, list("JFMAMJJASOND")),
}
FEWEST_JOINED = 20  # points of a cycle; fewer are drawn each with its own band
HISTORY_AXIS_RANGE = 0.01, 2.0  # the history's axis reaches no lower than the first, and at least the second


def draw_sigma(ax: Axes, fit: Posterior, clock: Clock, colour: str = COLOUR) -> None:
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    per = Shown(fit, clock).unit
    unit, scale = per or clock.unit, factor(clock, per) ** fit._time_power
    grid, density, sigma = fit.sigma_grid * scale, fit.sigma_density, fit.sigma * scale
    inner = scale * np.linspace(*sigma_interval(fit), 200)
    ax.plot(grid, density, color=colour, linewidth=1.3)
    ax.fill_between(inner, np.interp(inner, grid, density), color=colour, alpha=0.25, linewidth=0)
    ax.vlines(sigma, 0, density.max(), color=colour, linewidth=0.8, linestyles="dotted")
    low, high = (scale * end for end in sigma_interval(fit, 0.999))
    ax.set(xlim=(min(low, sigma), high), ylim=(0, 1.08 * density.max()), yticks=[])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if 0.2 < high < 1000 else 2, steps=[1, 2, 3, 4, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")
    power = f"-{2 * fit._time_power:.0f}/2"
    ax.set_xlabel(r"$\sigma$" + rf" ({unit}$^{{{power}}}$)" * bool(unit))
    ax.set_ylabel("posterior density")


def draw_local_sigma(ax: Axes, curves: Curves, clock: Clock) -> None:
    per = Shown(next(iter(curves.values())), clock).unit
    unit, scale = per or clock.unit, factor(clock, per) ** 0.5
    for index, fit in enumerate(curves.values()):
        if fit.adaptive:
            order = np.argsort(fit.t, kind="stable")
            ax.plot(positions(fit.t[order], clock), scale * fit.local_sigma[order], color=colour_of(index), linewidth=1)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(r"$\sigma$" + rf" ({symbol(unit or '')}$^{{-1/2}}$)" * bool(unit))


def draw_history(ax: Axes, fit: Posterior, clock: Clock, colour: str = COLOUR) -> None:
    assert fit.history is not None
    lags, factors = fit.history
    ax.plot(lags, np.maximum(factors, HISTORY_AXIS_RANGE[0]), color=colour, linewidth=1.3)
    ax.axhline(1, color="0.6", linewidth=0.6, zorder=0)
    ax.set(xscale="log", yscale="log", ylabel="factor on the hazard")
    ax.set_ylim(min(ax.dataLim.y0, 1 / HISTORY_AXIS_RANGE[1]) / 1.2, 1.2 * max(ax.dataLim.y1, HISTORY_AXIS_RANGE[1]))
    ax.set_xlabel("lag" + f" ({symbol(clock.unit or '')})" * bool(clock.unit))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.LogLocator(numticks=4))
        axis.set_minor_formatter(ticker.NullFormatter())
    ax.yaxis.set_major_formatter("{x:g}")


def draw_cycle(ax: Axes, fit: Posterior, name: str, clock: Clock, level: float) -> None:
    period, t, values, low, high = fit._cycles(level)[name]
    per = Shown(fit, clock).unit
    unit, label = factor(clock, per), f"period {name}" + f" ({per or clock.unit})" * bool(per or clock.unit)
    if clock.origin is not None and name in CYCLE_AXES:
        (unit, ticks, labels), label = CYCLE_AXES[name], name
        ax.set_xticks(ticks, labels, fontsize="small")
    if t.size < FEWEST_JOINED:
        ax.plot(t / unit, values, "o-", color=COLOUR, markersize=3, linewidth=0.6)
        ax.vlines(t / unit, low, high, color=COLOUR, alpha=0.4, linewidth=2.5)
    else:
        ax.plot(t / unit, values, color=COLOUR, linewidth=1.0)
        ax.fill_between(t / unit, low, high, color=COLOUR, alpha=0.25, linewidth=0)
    ax.axhline(0 if fit._is_additive else 1, color="0.6", linewidth=0.6, zorder=0)
    ax.set(xlim=(0, period / unit), ylabel="difference" if fit._is_additive else "factor")
    ax.set_xlabel(label, parse_math=False)
