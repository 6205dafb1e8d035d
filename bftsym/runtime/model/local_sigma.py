"""A sigma that varies, σ g(t). On the clock u = ∫g² dt, the Brownian prior has the one σ again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class LocalSigma:
    """g² is `squares[i]` from `knots[i]` to the next. Times count from the window's start, and the knots span it."""

    knots: Floats
    squares: Floats
    log_volume: float  # what the integral over g adds to the log evidence at this g
    times: Floats  # of the sites that it was fitted on
    inflation: Floats  # at those: the share by which the doubt in g raises the variance of s

    @cached_property
    def _readings(self) -> Floats:
        return np.r_[0.0, np.cumsum(self.squares * np.diff(self.knots))]

    def clock(self, offsets: Floats) -> Floats:
        return np.interp(offsets, self.knots, self._readings)

    def rising_clock(self, offsets: Floats) -> Floats:
        """The same for sorted and distinct times, which round-off must not merge."""
        u = self.clock(offsets)
        while (tied := np.flatnonzero(u[1:] <= u[:-1])).size:
            u[tied] = np.nextafter(u[tied + 1], -np.inf)
        return u

    def real_time(self, u: Floats) -> Floats:
        return np.interp(u, self._readings, self.knots)

    def squares_at(self, offsets: Floats) -> Floats:
        """g² just after each time."""
        return self.squares[self.knots[1:-1].searchsorted(offsets, side="right")]

    def factor(self, offsets: Floats) -> Floats:
        """g, which at a knot is the mean of both sides."""
        return np.sqrt((self.squares_at(offsets) + self.squares[self.knots[1:-1].searchsorted(offsets)]) / 2)

    def added_variance(self, offsets: Floats, variance: Floats) -> Floats:
        """Away from the data g² is its own mean, so the doubt adds no more than at the nearest of them."""
        nearest = np.interp(offsets.clip(self.times[0], self.times[-1]), offsets, variance)
        return np.asarray(np.interp(offsets, self.times, self.inflation) * np.minimum(nearest, variance))
