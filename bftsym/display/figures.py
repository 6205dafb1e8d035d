"""Whole figures: a row for each of a few units, or a map of many."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from bftsym.display import plots
from bftsym.display.summary import mean_rate
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import containing
from bftsym.readers.wording import listed, printable
from bftsym.runtime.result import Posterior

Fits = Mapping[str | None, tuple[Posterior, Clock]]  # by title

MOST_ROWS = 8
WIDTH = 7.2  # inches: two columns of a journal
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_STYLE: dict[Any, Any] = {"font.size": 9, "text.usetex": False, "pdf.fonttype": 42, "ps.fonttype": 42}


def check_format(path: Path) -> None:
    known = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
    if path.suffix[1:].lower() not in known:
        raise ValueError(f"cannot tell the picture's format from {path.name}; end it in one of {listed(known, 20)}")


def save(path: Path, fits: Fits, level: float, kind: str) -> None:
    with rc_context(_STYLE):
        figure = Figure()
        if len(fits) <= MOST_ROWS:
            draw_fits(figure, fits, level)
        else:
            draw_map(figure, fits)
        figure.savefig(path, format=kind, dpi=300)


def draw_fits(figure: Figure, fits: Fits, level: float) -> list[Axes]:
    """Each unit's rate, with sigma's posterior beside it where there is one. Returns the rates' axes."""
    with_sigma = any(fit.sigma_grid is not None for fit, _ in fits.values())
    figure.set_size_inches(WIDTH, 1.1 + 1.7 * len(fits))
    figure.set_layout_engine("constrained")
    rows = figure.subplots(len(fits), 1 + with_sigma, squeeze=False, width_ratios=[4.5, 1][: 1 + with_sigma])
    for index, (title, (fit, clock)) in enumerate(fits.items()):
        plots.draw_rate(rows[index, 0], fit, clock, level, legend=index == 0)
        if title:
            rows[index, 0].set_title(printable(title, 28), loc="left", fontsize="medium", **AS_TEXT)
        if fit.sigma_grid is not None:
            plots.draw_sigma(rows[index, 1], fit, clock)
        for ax in rows[index]:
            ax.spines[["top", "right"]].set_visible(False)
            if index < len(fits) - 1:
                ax.set_xlabel("")
    figure.align_ylabels()
    return list(rows[:, 0])


def draw_map(figure: Figure, fits: Fits) -> None:
    """A line for each unit: its rate over its own mean, grey where it was not observed."""
    start, stop = min(fit.t_start for fit, _ in fits.values()), max(fit.t_stop for fit, _ in fits.values())
    edges = np.linspace(start, stop, 1201)
    lines = np.array([_relative_rate(fit, (edges[1:] + edges[:-1]) / 2) for fit, _ in fits.values()])
    reach = float(np.clip(np.exp(np.nanquantile(np.abs(np.log(lines)), 0.98)), 1.25, 10))
    clock = next(iter(fits.values()))[1]
    figure.set_size_inches(WIDTH, min(9, 1.6 + 0.1 * len(fits)))
    figure.set_layout_engine("constrained")
    ax = figure.subplots()
    left, right = plots.positions(np.array([start, stop]), clock)
    extent = (left, right, len(fits) - 0.5, -0.5)
    image = ax.imshow(lines, "RdBu_r", LogNorm(1 / reach, reach), aspect="auto", interpolation="nearest", extent=extent)
    ax.set_facecolor("0.75")
    shown = range(0, len(fits), -(-len(fits) // 50))
    units = [printable(title, 28).removeprefix("unit ") for title in fits]
    ax.set_yticks(shown, [units[index] for index in shown], fontsize="x-small", **AS_TEXT)
    ax.set_ylabel("unit")
    plots.label_time(ax, start, stop, clock)
    ticks = [1 / reach, reach**-0.5, 1, reach**0.5, reach]
    bar = figure.colorbar(image, label="rate / the unit's mean rate", extend="both", ticks=ticks, format="%.2g")
    bar.minorticks_off()


def _relative_rate(fit: Posterior, times: np.ndarray) -> np.ndarray:
    intervals, order = np.asarray(fit.intervals, dtype=np.float64), np.argsort(fit.t)
    rate = np.maximum(np.interp(times, fit.t[order], fit.rate[order]) / mean_rate(fit), 1e-300)
    return np.where(containing(intervals, times) >= 0, rate, np.nan)
