"""The small panels beside a rate: sigma's posterior, and the history."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bftsym.display.plots import COLOUR
from bftsym.display.summary import sigma_interval
from bftsym.display.units import symbol
from bftsym.readers.clock import Clock
from bftsym.runtime.result import Posterior

FACTORS = 0.01, 2.0  # the history's axis reaches no lower than the first, and at least the second


def draw_sigma(ax: Axes, fit: Posterior, clock: Clock, colour: str = COLOUR) -> None:
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    grid, density = fit.sigma_grid, fit.sigma_density
    inner = np.linspace(*sigma_interval(fit), 200)
    ax.plot(grid, density, color=colour, linewidth=1.3)
    ax.fill_between(inner, np.interp(inner, grid, density), color=colour, alpha=0.25, linewidth=0)
    ax.vlines(fit.sigma, 0, density.max(), color=colour, linewidth=0.8, linestyles="dotted")
    low, high = sigma_interval(fit, 0.999)
    ax.set(xlim=(min(low, fit.sigma), high), ylim=(0, 1.08 * density.max()), yticks=[])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3 if 0.2 < high < 1000 else 2, steps=[1, 2, 3, 4, 5, 10]))
    ax.xaxis.set_major_formatter("{x:g}")
    power = f"-{2 * fit._time_power:.0f}/2"
    ax.set_xlabel(r"$\sigma$" + rf" ({clock.unit}$^{{{power}}}$)" * bool(clock.unit))
    ax.set_ylabel("posterior density")


def draw_history(ax: Axes, fit: Posterior, clock: Clock, colour: str = COLOUR) -> None:
    assert fit.history is not None
    lags, factor = fit.history
    ax.plot(lags, np.maximum(factor, FACTORS[0]), color=colour, linewidth=1.3)
    ax.axhline(1, color="0.6", linewidth=0.6, zorder=0)
    ax.set(xscale="log", yscale="log", ylabel="factor on the hazard")
    ax.set_ylim(min(ax.dataLim.y0, 1 / FACTORS[1]) / 1.2, 1.2 * max(ax.dataLim.y1, FACTORS[1]))
    ax.set_xlabel("lag" + f" ({symbol(clock.unit or '')})" * bool(clock.unit))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.LogLocator(numticks=4))
        axis.set_minor_formatter(ticker.NullFormatter())
    ax.yaxis.set_major_formatter("{x:g}")
