"""Fits on one pair of axes: the rate with its band, over the events or counts and the gaps; or the trials' raster."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from bftsym.display.axis import label_time, positions
from bftsym.display.shown import Shown
from bftsym.display.units import factor, readable, symbol
from bftsym.readers.clock import Clock
from bftsym.readers.intervals import containing, difference
from bftsym.readers.wording import printable
from bftsym.runtime.arrays import Floats
from bftsym.runtime.result import PEOPLE, Posterior

Curves = Mapping[str | None, Posterior]  # by condition; None for the only one

COLOUR = "#0b5c9e"
COLOURS = COLOUR, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#7b3294"  # for the colour-blind
RUG_HEIGHT = 0.05  # of the axes
MOST_TICKS = 1000  # more events are drawn as a strip, darker where they are denser
MOST_BARS = 400  # more bins are drawn joined
MOST_DOTS = 200_000  # of a raster; more are thinned
MOST_VALUES_DRAWN = 5000  # of a series; more are thinned
FEWEST_POINTS = 20  # fewer output times are drawn as points, since a line between them would be made up
WIDEST_LINEAR = 50  # the ratio of rates beyond which the axis is logarithmic


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def draw_rates(
    ax: Axes, curves: Curves, clock: Clock, level: float, per: str | None = None, legend: bool = True, rug: bool = True
) -> None:
    first = next(iter(curves.values()))
    if first._series:
        _draw_series(ax, first, clock, level)
        return draw_legend(ax, ax) if legend else None
    per = Shown(first, clock, per=per).unit or (None if first._is_density else readable(first._mean_rate, clock))
    scale, seen = factor(clock, per), []
    for index, (name, fit) in enumerate(curves.items()):
        seen.append(_draw_curve(ax, fit, clock, level, scale, name, colour_of(index)))
    rate, low, high = np.concatenate(seen, axis=1)
    bars = len(curves) == 1 and (first._bins is not None or first._is_density)
    if bars and Shown(first, clock).has_outlook:
        low, high = _draw_counts(ax, first, clock, level, scale, low, high)
        rate = scale * first.rate
    elif bars:
        high = np.append(high, min(_draw_bars(ax, first, clock, scale), 2 * high.max()))
    elif rug and len(curves) == 1:
        _draw_events(ax, first, clock)
    _shade_gaps(ax, first, clock)
    _scale_rates(ax, rate, low, high, RUG_HEIGHT + 0.02 if rug and not bars else 0.0, linear=first._is_density)
    label_time(ax, first.t_start, first.t_stop, clock)
    if first._is_density and clock.unit is None:
        ax.set_xlabel("value")
    ax.set_ylabel("density" if first._is_density else rate_label(per or clock.unit, first.trials, first._per_people))
    if legend:
        draw_legend(ax, ax)


def draw_legend(ax: Axes, of: Axes) -> None:
    handles, labels = of.get_legend_handles_labels()
    style: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "fontsize": "small", "handlelength": 1.4}
    legend = ax.legend(handles, labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=7, columnspacing=1, **style)
    for text in legend.get_texts():
        text.set_parse_math(False)


def draw_raster(ax: Axes, curves: Curves, clock: Clock) -> None:
    """A row for each trial, with the conditions in turn from the top."""
    done, total = 0, sum(fit.trials for fit in curves.values())
    for index, fit in enumerate(curves.values()):
        assert fit._trial is not None
        rows = slice(None, None, 1 + fit.count * len(curves) // MOST_DOTS)
        x, y = positions(fit.events[rows], clock), done + 1 + fit._trial[rows]
        colour, half = "black" if len(curves) == 1 else colour_of(index), max(0.4, total / 200)
        ax.vlines(x, y - half, y + half, color=colour, linewidth=0.5 if fit.count < 3000 else 0.25, rasterized=True)
        done += fit.trials
    ax.set(ylim=(total + 0.5, 0.5), yticks=sorted({1, total}), ylabel="trial")
    ax.tick_params(labelbottom=False)


def rate_label(unit: str | None, trials: int = 1, per_people: bool = False) -> str:
    """Short lines, since a row is low."""
    measure = f"(events/{symbol(unit)})" if unit else "(per unit of time)"
    of = " per trial" * (trials > 1) + f" per {PEOPLE:,}" * per_people
    return f"rate {measure}" if unit and not of else f"rate{of}\n{measure}"


def _draw_curve(
    ax: Axes, fit: Posterior, clock: Clock, level: float, scale: float, name: str | None, colour: str
) -> Floats:
    """Returns the rate and its band where they were observed."""
    order = np.argsort(fit.t)
    x, values = positions(fit.t[order], clock), scale * np.array([fit.rate, *fit.interval(level)])[:, order]
    rate, low, high = values
    own = "estimate" if fit._series else "density" if fit._is_density else "rate"
    label = own if name is None or fit._is_density else printable(name, 20).lstrip("_")
    band = f"{100 * level:g}% band" if name is None else "_band"
    if len(x) >= FEWEST_POINTS:
        ax.plot(x, rate, color=colour, linewidth=1.3 if _is_smooth(rate, high - low) else 0.6, label=label)
        ax.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0, label=band)
    else:
        ax.plot(x, rate, "o", color=colour, markersize=4, label=label)
        ax.vlines(x, low, high, color=colour, alpha=0.5, label=band)
    seen = containing(np.asarray(fit.intervals, dtype=np.float64), np.asarray(fit.t[order], dtype=np.float64)) >= 0
    return values[:, seen] if seen.any() else values


def _draw_series(ax: Axes, fit: Posterior, clock: Clock, level: float) -> None:
    """The estimate over what each time's values alone give. Those that lie far out are drawn at the axis's edge."""
    assert fit._series is not None
    _, low, high = _draw_curve(ax, fit, clock, level, 1.0, None, COLOUR)
    times, values = fit._alone(MOST_VALUES_DRAWN)
    bottom, top = (float(end(own[np.isfinite(own)])) for end, own in ((np.min, low), (np.max, high)))
    if Shown(fit, clock).has_outlook:
        lower, upper = _draw_outlook(ax, fit, clock, level, 1.0, 1.0)
        bottom, top = max(lower.min(initial=bottom), 2 * bottom - top), min(upper.max(initial=top), 2 * top - bottom)
    if (finite := values[np.isfinite(values)]).size:
        near = np.quantile(finite, [0.005, 0.995] if finite.size > 200 else [0, 1])
        bottom, top = min(bottom, near[0]), max(top, near[1])
    logarithmic = bool(fit._series.likelihood.growth) and fit.rate.max() > WIDEST_LINEAR * fit.rate.min() > 0
    if logarithmic:
        ax.set_yscale("log")
        bottom = max(bottom, fit.rate.min() / 100)
    x = positions(clock.restore(times), clock)
    style: dict[str, Any] = {"color": "0.45", "zorder": 0.5, "markeredgewidth": 0}
    size, outside = (4 if x.size < 150 else 2.5 if x.size < 1000 else 1.5), (values < bottom) | (values > top)
    label = "values" if fit._series.stamps.size < MOST_VALUES_DRAWN else "some of the values"
    ax.plot(x[~outside], values[~outside], "o", markersize=size, label=label, rasterized=x.size > 1000, **style)
    for beyond, edge, marker in ((values < bottom, bottom, "v"), (values > top, top, "^")):
        ax.plot(x[beyond], np.full(beyond.sum(), edge), marker, markersize=size + 1.5, **style)
    margin = 0.03 * (top - bottom)
    _set_limits(ax, *((bottom / 1.2, top * 1.2) if logarithmic else (bottom - margin, top + margin)))
    label_time(ax, fit.t_start, fit.t_stop, clock)
    of = f"\n({printable(fit._series.name, 24)})" if fit._series.name and len(fit._series.name) > 1 else ""
    ax.set_ylabel(printable(fit._series.likelihood.label, 30) + of, parse_math=False)


def _draw_counts(
    ax: Axes, fit: Posterior, clock: Clock, level: float, scale: float, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Each count over its exposure as a dot, with the outlook. Returns the ends of the band, widened to show those."""
    bins = fit._bins
    assert bins is not None
    rows = np.flatnonzero(~np.isnan(bins.counts))
    x, values = positions(clock.restore(bins.centres), clock), scale * bins.counts / np.maximum(bins.exposure, 1e-300)
    rows, size = rows[:: 1 + rows.size // MOST_DOTS], 3 if rows.size < 250 else 2 if rows.size < 2000 else 1
    style: dict[str, Any] = {"color": "0.35", "zorder": 1.5, "markeredgewidth": 0, "rasterized": rows.size > 2000}
    ax.plot(x[rows], values[rows], "o", markersize=size, label="counts", **style)
    reported = bins.reported
    exposure = reported.exposure[np.searchsorted(reported.spans[:-1, 1], fit._offsets, side="right")]
    _, upper = _draw_outlook(ax, fit, clock, level, scale, scale / np.where(exposure > 0, exposure, np.nan))
    top = min(np.nanmax(np.r_[values[rows], upper]), 2 * max(high.max(), scale * fit.rate.max()))
    if bins.wild:
        centres, counts = np.array(bins.wild).T
        places = bins.centres.searchsorted(centres)
        heights = np.minimum(scale * counts / bins.exposure[places], max(top, high.max()))
        ax.plot(x[places], heights, "x", color=COLOURS[3], markersize=4, label="left out")
    return low, np.append(high, top)


def _draw_outlook(ax: Axes, fit: Posterior, clock: Clock, level: float, scale: float, of_data: Any) -> Floats:
    """The trend; and past the data, the band of the data to come, which it returns. `of_data` scales that."""
    order = np.argsort(fit.t)
    if fit._has_terms:
        ax.plot(
            positions(fit.t[order], clock), scale * fit.trend[order], color=COLOURS[1], linewidth=1.3, label="trend"
        )
    if not (ahead := order[fit._offsets[order] > fit._now]).size:
        return np.empty((2, 0))
    ax.axvline(positions(clock.restore(np.array([fit._now])), clock)[0], color="0.4", linewidth=0.7, linestyle="dotted")
    band = np.array(
        fit._predictive(level, ahead) if fit._has_replicates else [own[ahead] for own in fit.interval(level)]
    )
    band *= np.broadcast_to(of_data, fit.t.size)[ahead]
    style: dict[str, Any] = {"color": COLOURS[2], "alpha": 0.25, "linewidth": 0, "zorder": 0.8, "label": "forecast"}
    ax.fill_between(positions(fit.t[ahead], clock), *band, **style)
    return band


def _draw_bars(ax: Axes, fit: Posterior, clock: Clock, scale: float) -> float:
    """The counts over their exposure, or a histogram of the samples. Returns how high the bars reach."""
    if (bins := fit._bins) is None:
        edges = np.linspace(fit.t_start, fit.t_stop, 1 + int(np.clip(2 * np.sqrt(fit.count), 8, MOST_BARS / 4)))
        spans, counts = np.column_stack([edges[:-1], edges[1:]]), np.histogram(fit.events, edges)[0]
        exposure, label = np.diff(edges), "histogram"
    else:
        joined = -(-len(bins.spans) // MOST_BARS)
        firsts, known = np.arange(0, len(bins.spans), joined), ~np.isnan(bins.counts)
        counts, exposure = (np.add.reduceat(np.where(known, each, 0), firsts) for each in (bins.counts, bins.exposure))
        ends = np.column_stack([bins.spans[firsts, 0], np.maximum.reduceat(bins.spans[:, 1], firsts)])
        spans, label = clock.restore(ends), "counts" if joined == 1 else f"counts, {joined:,} bins at a time"
    heights = scale * counts / np.where(exposure > 0, exposure, np.inf) / (fit.count if fit._is_density else 1)
    boxes = [_boxes(span[None], height)[0] for span, height in zip(positions(spans, clock), heights, strict=True)]
    style: dict[str, Any] = {"facecolors": "0.78", "linewidths": 0, "antialiaseds": False, "zorder": 0.5}
    ax.add_collection(PolyCollection(boxes, label=label, **style), autolim=False)
    return float(heights.max())


class _RateLocator(ticker.AutoLocator):
    """No tick below zero, where the events are drawn."""

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [tick for tick in super().tick_values(vmin, vmax) if tick >= 0]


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
    stop = fit.intervals[-1, 1] if Shown(fit, clock).has_outlook else fit.t_stop  # a forecast has its own band
    gaps = difference(np.array([[fit.t_start, stop]]), fit.intervals)
    if len(gaps):
        style: dict[str, Any] = {"facecolors": "0.93", "linewidths": 0, "zorder": 0, "label": "not observed"}
        boxes = PolyCollection(_boxes(positions(gaps, clock), 1), transform=ax.get_xaxis_transform(), **style)
        ax.add_collection(boxes, autolim=False)


def _boxes(spans: Floats, height: float) -> list[list[tuple[float, float]]]:
    return [[(left, 0), (left, height), (right, height), (right, 0)] for left, right in spans.tolist()]


def _set_limits(ax: Axes, bottom: float, top: float) -> None:
    """Axes that share y with another fit's keep that in view too."""
    if any(other is not ax and other.has_data() for other in ax.get_shared_y_axes().get_siblings(ax)):
        bottom, top = min(bottom, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
    ax.set_ylim(bottom, top)


def _scale_rates(ax: Axes, rate: Floats, low: Floats, high: Floats, room: float, linear: bool) -> None:
    """Fit the band where it was observed, and leave this share of the axes for the events below it."""
    top = high[np.isfinite(high)].max(initial=rate.min())
    if rate.max() > WIDEST_LINEAR * rate.min() > 0 and not linear:
        bottom = max(low.min(), rate.min() / 100)
        ax.set_yscale("log")
        _set_limits(ax, bottom * (bottom / top) ** (room / (1 - room)), top * (top / bottom) ** 0.03)
    else:
        _set_limits(ax, min(0, (low.min() - room * 1.04 * top) / (1 - room)), 1.04 * top)
        ax.yaxis.set_major_locator(_RateLocator())
