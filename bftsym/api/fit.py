"""`Fit`: a posterior that knows its clock, and can show itself."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from bftsym.display.results import columns_of
from bftsym.display.summary import brief, summary
from bftsym.readers.clock import Clock
from bftsym.readers.extras import require
from bftsym.runtime.result import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_TIMES = ("t", "intervals", "events")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Posterior):
    """The posterior of s = ln r. Arrays follow `t`, and rates are per unit of time and per trial.

    Attributes:
        t, ml: The output times, and the maximum-likelihood curve s*(t).
        mean, variance, third_cumulant: The cumulants of s.
        rate: The posterior mean of r. `interval()` gives its band.
        error: The estimated max(mean error / sd, relative variance error) against the true posterior.
        sigma, log_evidence: The sigma given, or its posterior's mode; and ln p(events | sigma).
        sigma_grid, sigma_density: Sigma's posterior, unless it was given.
        method, order, count, t_start, t_stop, intervals, trials, resolution, events: What was used.
        ks_distance, ks_pvalue: The goodness of fit, by time rescaling.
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

    def to_dataframe(self, level: float = 0.95) -> "DataFrame":
        """One row for each output time, with the band at `level` as `low` and `high`."""
        pandas = require("pandas", "a DataFrame")
        frame = pandas.DataFrame(columns_of(self, level))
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

            return figures.draw_fits(pyplot.figure(), {None: (self, self._clock)}, level)[0]
        plots.draw_rate(ax, self, self._clock, level)
        return ax

    def plot_sigma(self, ax: "Axes | None" = None) -> "Axes":
        """Draw sigma's posterior."""
        from bftsym.display import plots

        if self.sigma_grid is None:
            raise ValueError('sigma was given, so it has no posterior; estimate with sigma="auto"')
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        plots.draw_sigma(ax, self, self._clock)
        return ax

    def summary(self) -> str:
        """The text that `bftsym estimate` prints."""
        return summary(self, self._clock)

    def __repr__(self) -> str:
        return f"<Fit: {brief(self, self._clock)}>"


def fit_of(posterior: Posterior, clock: Clock) -> Fit:
    """The runtime's result, with its times back in the caller's terms."""
    values: dict[str, Any] = {field.name: getattr(posterior, field.name) for field in fields(posterior)}
    values |= {name: clock.restore(values[name]) for name in _TIMES}
    values["t_start"], values["t_stop"] = clock.restore(np.array([posterior.t_start, posterior.t_stop])).tolist()
    return Fit(**values, _clock=clock)
