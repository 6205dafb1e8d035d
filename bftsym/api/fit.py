"""`Fit`: a posterior that knows its clock, and can show itself."""

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from bftsym.api.seeds import Seed, generator_of
from bftsym.display.results import columns_of, outlook_of
from bftsym.display.shown import Shown
from bftsym.display.summary import brief, summary
from bftsym.errors import AccuracyWarning
from bftsym.readers.clock import Clock
from bftsym.readers.extras import require
from bftsym.readers.moments import duration, on_clock
from bftsym.runtime.arrays import Floats
from bftsym.runtime.forecast import Growth, replicates
from bftsym.runtime.result import Posterior
from bftsym.runtime.settings import checked_level, whole_number
from bftsym.runtime.solution import MAX_DRAWN_VALUES, Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_TIMES = ("t", "intervals", "events")
OVERHANG = 0.01  # of a stretch may lie outside the window, as 0 does where the window was inferred from the events


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Posterior):
    """The posterior of s = ln r. Arrays follow `t`, and rates are per unit of time and per trial.

    For a series, s is its likelihood's own, and `rate`, `interval` and `draws` are of that likelihood's quantity.

    Attributes:
        t, ml: The output times, and the maximum-likelihood curve s*(t).
        mean, variance, third_cumulant: The cumulants of s.
        rate: The posterior mean of r.
        error: The estimated max(mean error / sd, relative variance error) against the true posterior.
        sigma, log_evidence: The sigma given, or its posterior's mode; and ln p(events | sigma).
        adaptive, local_sigma: Whether sigma varies in time, and its value at `t`.
        sigma_grid, sigma_density: Sigma's posterior, unless it was given.
        sigma_mode: How sigma was treated: "given", "max" or "integrate".
        method, order: The costliest method that was needed, and its order if that is "loops".
        count, trials: The number of events or values that were used, and of the trials that they pool.
        t_start, t_stop, intervals: The window, and each [start, stop] in it that was observed.
        resolution: The clock's tick, if one was applied.
        events: The sorted times that were used; none for counts.
        effective_damping: For the methods "local" and "shape": the ML rate, averaged with the kernel J.
        prior, prior_margin: The prior that was used, and ln of its evidence over the next best's if several were tried.
        likelihood, parameters: The likelihood's name or formula; and each parameter that was fitted, by name.
        trend, cycles, effects: The rate without its cycles and covariates; and the factor that each of those makes.
        dispersion, gain_sd: The variance of counts over Poisson's; and for trials, the sd of their gains.
        history: None, or the `lags` since the last event and the `factor` on the hazard at each.
        ks_distance, ks_pvalue: The goodness of fit of the model that was fitted.
        notes, warnings: What was inferred, and what may be wrong.
    """

    _clock: Clock

    @property
    def time_unit(self) -> str | None:
        """The unit of `t`, such as "s", where the input names one."""
        return self._clock.unit

    @property
    def origin(self) -> np.datetime64 | None:
        """For timestamps, the one at t = 0; in UTC if they had a zone."""
        return self._clock.origin

    @property
    def timestamps(self) -> np.ndarray | None:
        """For timestamps, `t` as datetime64."""
        return None if self.origin is None else self._clock.timestamps(self.t)

    def draws(self, n: int, seed: Seed = None) -> Floats:
        """Whole curves from the posterior: n joint draws of the rate at `t`, as (n, times)."""
        rates, caveats = self._solution.draws(self._offsets, whole_number(n, "n", MAX_DRAWN_VALUES), generator_of(seed))
        _warn(caveats)
        return rates

    def replicates(self, n: int, seed: Seed = None) -> Floats:
        """n joint draws of the data themselves at `t`, as (n, times); missing bins and those ahead included."""
        size = whole_number(n, "n", MAX_DRAWN_VALUES)
        values, caveats = replicates(self._solution, self._offsets, size, generator_of(seed))
        _warn(caveats)
        return values

    def growth(self, level: float = 0.95, span: Any = None) -> Growth:
        """At `t`: the `slope` of ln `trend` per unit of time, its band from `low` to `high`, and the `probability` that
        it is positive. It is taken over the result's `span`: by default 7 bins or two correlation times, if longer."""
        length = duration(span, self._clock, "the span")
        if length is not None and length <= 0:
            raise ValueError(f"the span must be a positive time, not {span!r}")
        return self._growth(level, length)

    def compare(self, first: Any, second: Any, level: float = 0.95) -> Comparison:
        """The mean rate in the `second` (start, stop) stretch over that in the `first`: its `ratio`, the band from
        `low` to `high`, and the `probability` that it exceeds 1. For a series, also their `difference`."""
        comparison, caveats = self._compared(first, second, level)
        _warn(caveats)
        return comparison

    def _compared(self, first: Any, second: Any, level: float) -> tuple[Comparison, list[str]]:
        stretches = self._stretch(first, "the first stretch"), self._stretch(second, "the second stretch")
        return self._solution.compare(*stretches, checked_level(level))

    def _stretch(self, given: Any, name: str) -> Floats:
        ends, source = on_clock(given, self._clock, name).ravel(), self._source
        if ends.size != 2 or not np.isfinite(ends).all():
            raise ValueError(f"{name} must be a start and a stop, not {given!r}")
        start, stop = self._clock.restore(ends).tolist()
        if not ends[0] < ends[1]:
            raise ValueError(f"{name} is empty: it must end after it starts, but runs from {start:.10g} to {stop:.10g}")
        slack = OVERHANG * (ends[1] - ends[0])
        if ends[0] < source.t_start - slack or ends[1] > source.t_stop + slack:
            raise ValueError(
                f"{name}, {start:.10g} to {stop:.10g}, reaches outside the window {self.t_start:.10g} to "
                f"{self.t_stop:.10g}; shorten it, or widen the window"
            )
        return ends.clip(source.t_start, source.t_stop)

    def to_dataframe(self, level: float = 0.95) -> "DataFrame":
        """One row for each output time, with the band at `level` as `low` and `high`."""
        pandas = require("pandas", "a DataFrame")
        frame = pandas.DataFrame(columns_of(self, level) | outlook_of(Shown(self, self._clock, level)))
        if self.adaptive:
            frame["local_sigma"] = self.local_sigma
        if self.timestamps is not None:
            stamps = pandas.DatetimeIndex(self.timestamps)
            zone = self._clock.zone
            frame.insert(1, "timestamp", stamps.tz_localize("UTC").tz_convert(zone) if zone else stamps)
        return frame

    def plot(self, ax: "Axes | None" = None, level: float = 0.95) -> "Axes":
        """Draw the events, the rate and its band on `ax`, or on a new figure with sigma's posterior beside them."""
        from bftsym.display import figures, plots

        if ax is None:
            from matplotlib import pyplot

            return figures.draw_fits(pyplot.figure(), {None: figures.Row({None: self}, self._clock)}, level)[0]
        plots.draw_rates(ax, {None: self}, self._clock, level)
        return ax

    def plot_sigma(self, ax: "Axes | None" = None) -> "Axes":
        """Draw sigma's posterior."""
        from bftsym.display import panels

        if self.sigma_grid is None:
            raise ValueError('sigma was given, so it has no posterior; estimate with sigma="auto"')
        panels.draw_sigma(ax := ax or _new_axes(), self, self._clock)
        return ax

    def plot_history(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the factor on the hazard against the time since the last event."""
        from bftsym.display import panels

        if self.history is None:
            raise ValueError("this fit has no history; estimate with history=True")
        panels.draw_history(ax := ax or _new_axes(), self, self._clock)
        return ax

    def summary(self) -> str:
        """The text that `bftsym estimate` prints."""
        return summary(Shown(self, self._clock))

    def __repr__(self) -> str:
        return f"<Fit: {brief(self, self._clock)}>"


def _new_axes() -> "Axes":
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)


def fit_of(posterior: Posterior, clock: Clock, **changes: Any) -> Fit:
    """The runtime's result, with these changes, and its times back in the caller's terms."""
    values: dict[str, Any] = {field.name: getattr(posterior, field.name) for field in fields(posterior)}
    values |= {name: clock.restore(values[name]) for name in _TIMES}
    values["t_start"], values["t_stop"] = clock.restore(np.array([posterior.t_start, posterior.t_stop])).tolist()
    return Fit(**values | changes, _clock=clock)
