"""Events in a few bins to each correlation time, on which other models can be tried cheaply."""

import math
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.model.likelihood import named_likelihood
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import PAPERS
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.observations.sites import Chain, Sites
from bftsym.runtime.sites.newton import Curves
from bftsym.runtime.sites.varying import with_floor
from bftsym.runtime.solvers.solver import Curve

BINS_PER_TAU = 3


class Binned(NamedTuple):
    curves: Curves  # the ML curve of the events, carried over; it has no evidence
    taus: Floats  # from each bin to the next


def binned(data: Observations, curve: Curve, sigma: float) -> Binned:
    """The bins follow the τ of that curve at this sigma."""
    knots, s = curve.table()
    exposures, lengths = np.diff(data.exposure.up_to(knots)), np.diff(knots)
    expected = exposures * np.exp(np.where(exposures > 0, (s[1:] + s[:-1]) / 2, 0))
    observed = knots.clip(*(data.intervals.ravel()[[0, -1]] - data.t_start))
    elapsed = np.r_[0, with_floor(sigma * np.sqrt(expected * lengths), np.diff(observed)).cumsum()]
    marks = np.linspace(0, elapsed[-1], 2 * round(BINS_PER_TAU * elapsed[-1]) + 1)
    places = np.interp(marks, elapsed, observed)
    edges, centres = np.r_[0.0, places[2:-1:2], data.duration], places[1::2]
    counts, exposure = np.diff(data.weight_before(edges)), np.diff(data.exposure.up_to(edges))
    seen = (exposure > 0) & (np.diff(centres, prepend=-1) > 0)
    columns, level = {"y": counts[seen], "exposure": exposure[seen]}, math.log(data.count / data.exposure.integral)
    sites = Sites(named_likelihood("poisson"), Chain(centres[seen]), columns, None, data.drift, 0.0, level)
    start = np.interp(sites.times, knots, s)[None]
    curves = Curves(sites, PAPERS, Parameters(np.array([sigma])), start, np.zeros(1), np.zeros(1))
    return Binned(curves, np.diff(marks[1::2][seen]))
