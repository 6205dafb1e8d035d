"""Whole figures: a row for each of a few units, or a map of many."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from bftsym.display import axis, panels, plots
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import containing
from bftsym.readers.wording import listed, printable
from bftsym.runtime.result import Posterior


class Row(NamedTuple):
    curves: plots.Curves
    clock: Clock


Rows = Mapping[str | None, Row]  # by title

MOST_ROWS = 8
RASTER_HEIGHT, SIGMA_HEIGHT, CYCLE_HEIGHT = 0.6, 0.35, 0.55  # of a rate's
FIGURE_INCHES = 7.2  # wide: two columns of a journal
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_STYLE: dict[Any, Any] = {"font.size": 9, "text.usetex": False, "pdf.fonttype": 42, "ps.fonttype": 42}


def check_format(path: Path) -> None:
    known = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
    if path.suffix[1:].lower() not in known:
        raise ValueError(f"cannot tell the picture's format from {path.name}; end it in one of {listed(known, 20)}")


def save(path: Path, rows: Rows, level: float, kind: str, per: str | None = None) -> None:
    with rc_context(_STYLE):
        figure = Figure()
        if len(rows) <= MOST_ROWS:
            draw_fits(figure, rows, level, per)
        else:
            draw_map(figure, rows)
        figure.savefig(path, format=kind, dpi=300)


def draw_fits(figure: Figure, rows: Rows, level: float, per: str | None = None) -> list[Axes]:
    """Each unit's rates under its raster, with the history and sigma's posterior beside them, and a sigma that
    varies and the cycles below. Returns their axes."""
    every = [fit for row in rows.values() for fit in row.curves.values()]
    with_history = any(fit.history for fit in every)
    with_sigma = any(fit.sigma_grid is not None for fit in every) and len(every) == len(rows)
    rastered = [all(fit._trial is not None for fit in row.curves.values()) for row in rows.values()]
    cycles = [[*next(iter(row.curves.values())).cycles] * (len(row.curves) == 1) for row in rows.values()]
    varying = [any(fit.adaptive for fit in row.curves.values()) for row in rows.values()]
    parts = (
        [RASTER_HEIGHT] * raster + [1] + [SIGMA_HEIGHT] * varies + [CYCLE_HEIGHT] * bool(own)
        for raster, varies, own in zip(rastered, varying, cycles, strict=True)
    )
    heights = [height for own in parts for height in own]
    figure.set_size_inches(FIGURE_INCHES + 1.3 * (with_history and with_sigma), 1.1 + 1.7 * sum(heights))
    figure.set_layout_engine("constrained")
    widths = [4.5, *[1.1] * with_history, *[1] * with_sigma]
    grid = figure.add_gridspec(len(heights), len(widths), width_ratios=widths, height_ratios=heights)
    line, main, lowest = 0, list[Axes](), list[Axes]()
    for (title, (curves, clock)), raster, varies, names in zip(rows.items(), rastered, varying, cycles, strict=True):
        line += raster
        ax = top = figure.add_subplot(grid[line, 0])
        plots.draw_rates(ax, curves, clock, level, per, legend=False, rug=not raster)
        if raster:
            plots.draw_raster(top := figure.add_subplot(grid[line - 1, 0], sharex=ax), curves, clock)
        if not main:
            plots.draw_legend(top, ax)
        if title:
            top.set_title(printable(title, 28), loc="left", fontsize="medium", **AS_TEXT)
        if any(fit.history for fit in curves.values()):
            beside = figure.add_subplot(grid[line : line + 1 + varies, 1])
            for index, fit in enumerate(curves.values()):
                if fit.history:
                    panels.draw_history(beside, fit, clock, plots.colour_of(index))
        if with_sigma and (only := next(iter(curves.values()))).sigma_grid is not None:
            panels.draw_sigma(figure.add_subplot(grid[line : line + 1 + varies, -1]), only, clock)
        main.append(ax)
        if varies:
            panels.draw_local_sigma(under := figure.add_subplot(grid[(line := line + 1), 0], sharex=ax), curves, clock)
            under.set_xlabel(ax.get_xlabel(), **AS_TEXT)
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
            ax.xaxis.offsetText.set_visible(False)
        lowest.append(under if varies else ax)
        if names:
            below = grid[line + 1, :].subgridspec(1, max(len(names), 2))
            for place, name in enumerate(names):
                panels.draw_cycle(figure.add_subplot(below[place]), next(iter(curves.values())), name, clock, level)
        line += 1 + bool(names)
    for ax in lowest[:-1]:
        ax.set_xlabel("")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels([ax for ax in figure.axes if ax.get_gridspec() is grid])
    return main


def draw_map(figure: Figure, rows: Rows) -> None:
    """A line for each unit and condition: its rate over its own mean, grey where it was not observed.

    A series may have either sign, so its line is the distance from its mean in its own standard deviations.
    """
    fits = {
        ", ".join(filter(None, (title, name))): (fit, clock)
        for title, (curves, clock) in rows.items()
        for name, fit in curves.items()
    }
    start, stop = min(fit.t_start for fit, _ in fits.values()), max(fit.t_stop for fit, _ in fits.values())
    edges = np.linspace(start, stop, 1201)
    lines = np.array([_relative_rate(fit, (edges[1:] + edges[:-1]) / 2) for fit, _ in fits.values()])
    first, clock = next(iter(fits.values()))
    if first._series:
        reach = max(float(np.nanquantile(abs(lines), 0.98)), 1.0)
        norm, ticks, label = Normalize(-reach, reach), None, "from the series' mean, in its standard deviations"
    else:
        reach = float(np.clip(np.exp(np.nanquantile(np.abs(np.log(lines)), 0.98)), 1.25, 10))
        norm, ticks, label = LogNorm(1 / reach, reach), reach ** np.linspace(-1, 1, 5), "rate / the unit's mean rate"
    figure.set_size_inches(FIGURE_INCHES, min(9, 1.6 + 0.1 * len(fits)))
    figure.set_layout_engine("constrained")
    ax = figure.subplots()
    left, right = axis.positions(np.array([start, stop]), clock)
    extent = (left, right, len(fits) - 0.5, -0.5)
    image = ax.imshow(lines, "RdBu_r", norm, aspect="auto", interpolation="nearest", extent=extent)
    ax.set_facecolor("0.75")
    shown = range(0, len(fits), -(-len(fits) // 50))
    units = [printable(title, 28).removeprefix("unit ") for title in fits]
    ax.set_yticks(shown, [units[index] for index in shown], fontsize="x-small", **AS_TEXT)
    ax.set_ylabel("unit")
    axis.label_time(ax, start, stop, clock)
    bar = figure.colorbar(image, label=label, extend="both", ticks=ticks, format="%.2g")
    bar.minorticks_off()


def _relative_rate(fit: Posterior, times: np.ndarray) -> np.ndarray:
    intervals, order = np.asarray(fit.intervals, dtype=np.float64), np.argsort(fit.t)
    mean, rate = fit._mean_rate / (fit.count if fit._is_density else 1), np.interp(times, fit.t[order], fit.rate[order])
    rate = (rate - mean) / (fit.rate.std() or 1) if fit._series else np.maximum(rate / mean, 1e-300)
    return np.where(containing(intervals, times) >= 0, rate, np.nan)
