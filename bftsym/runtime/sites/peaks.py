"""Other peaks of the posterior. Where a likelihood has heavy tails, a curve may follow a value or pass it by, and no
order of the series about one choice sees the other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.sites.kalman import Smoother
from bftsym.runtime.sites.laplace import Laplace
from bftsym.runtime.sites.newton import Curves, ml_curves

DOUBLINGS, BISECTIONS = 12, 14  # of a step of four times the last; then the peak is within 2e-4 of that step
PROBE_OFFSETS = np.array([-100, -30, -10, -3, 0, 3, 10, 30, 100.0])[:, None]  # in the sd of one value
RIVAL_SIGMA_FACTORS = 0.1, 10.0  # times sigma: curves that pass more values by, and that follow more
SAME_PEAK_DISTANCE = 0.05  # in sd: curves that differ by less are on the same peak
TAYLOR_DISTANCE = 5.0  # in sd: up to here the series and its remainder account for a site's own likelihood
MAX_PEAK_DEFICIT = 25.0  # nats: a peak so much lower has no weight


class Peaks(NamedTuple):
    """For each curve and site: the error that other peaks add, and how far below and above s* they lie."""

    error: Floats
    low: Floats
    high: Floats


def own_peaks(sites: Sites, parameters: Parameters, start: Floats, unit: float, rows: Integers | None = None) -> Floats:
    """Where each site's own likelihood is highest, uphill from `start`; infinite where it rises without end."""

    def rising(s: Floats) -> np.ndarray:
        return np.asarray(sites.derivatives(s[None], parameters, 1, rows)[1, 0] * way >= 0)

    way = np.where(sites.derivatives(start[None], parameters, 1, rows)[1, 0] < 0, -1.0, 1.0)
    near, far = np.zeros(start.size), np.full(start.size, unit)
    for _ in range(DOUBLINGS):
        if not (going := rising(start + way * far)).any():
            break
        near, far = np.where(going, far, near), np.where(going, 4 * far, far)
    for _ in range(BISECTIONS):
        up = rising(start + way * (middle := (near + far) / 2))
        near, far = np.where(up, middle, near), np.where(up, far, middle)
    return np.asarray(start + way * np.where(going, np.inf, far))


def has_heavy_tails(sites: Sites, parameters: Parameters, s: Floats, rows: Integers, unit: float) -> bool:
    """Whether ℓ″ is positive anywhere about s at these sites. `unit` is the sd of one value."""
    return bool((sites.derivatives(s + unit * PROBE_OFFSETS, parameters, 2, rows)[2] > 1e-6 / unit**2).any())


def highest(curves: Curves, level: float, unit: float) -> tuple[Curves, list[Curves]]:
    """The curves from three other starts; and `curves`, each changed to a rival's wherever that is clearly higher."""
    sites, parameters = curves.sites, curves.parameters

    def solved(start: Floats, factor: float = 1.0) -> Curves:
        return ml_curves(sites, curves.process, parameters.at(parameters.sigma * factor), level, start)

    peaks = own_peaks(sites, parameters.only([0]), curves.s[0], unit)
    peaks = np.tile(np.where(np.isfinite(peaks), peaks, curves.s[0]), (len(curves.s), 1))
    bends = -abs(sites.derivatives(peaks, parameters, 2)[2])
    following = Smoother(replace(sites, drift=False), curves.process, parameters)(
        peaks, np.zeros_like(peaks), bends
    ).path
    rivals = [solved(following), *(solved(solved(curves.s, factor).s) for factor in RIVAL_SIGMA_FACTORS)]
    for rival in list(rivals):
        if (better := _leads(rival, curves, SAME_PEAK_DISTANCE * unit) > 0.5).any():
            start = np.where(better, rival.s, curves.s)
            spliced = ml_curves(sites, curves.process, parameters, level, start)
            if (spliced.log_weight >= curves.log_weight - 1e-6).all():
                curves, rivals = spliced, [*rivals, curves]
    return curves, rivals


def other_peaks(gaussian: Laplace, rivals: list[Curves], unit: float) -> Peaks:
    """A peak of weight w, z sd away, moves the mean by w z sd and the variance by the share w z²."""
    curves, sd = gaussian.curves, gaussian.sd[:, gaussian.observed]
    candidates = [(rival.s - curves.s, _leads(rival, curves, SAME_PEAK_DISTANCE * sd)) for rival in rivals]
    error, low, high = np.zeros((3, *sd.shape))
    for x, lead in (*candidates, *_of_single_sites(gaussian, sd, unit)):
        x = np.where(lead > -MAX_PEAK_DEFICIT, x, 0.0)
        z = abs(x) / sd
        error = np.maximum(error, np.maximum(z, z * z) / (1 + np.exp(-np.maximum(lead, -MAX_PEAK_DEFICIT))))
        low, high = np.minimum(low, x), np.maximum(high, x)
    return Peaks(*(gaussian.spread(gaussian.on_chain(own), add=False) for own in (error, -low, high)))


def _leads(rival: Curves, curves: Curves, apart: Floats | float) -> Floats:
    """At each site, by how much the log posterior of the rival leads over the stretch in which the two differ.

    On a peak the prior's force is −ℓ′, and its energy is a parabola, so that changes by the mean of the two ℓ′ times
    the difference in s: a sum over the sites where they differ.
    """
    ours, theirs = (curves.sites.derivatives(own.s, curves.parameters, 1) for own in (curves, rival))
    with np.errstate(invalid="ignore"):
        moves = rival.s - curves.s
        gains = np.nan_to_num(theirs[0] - ours[0] - (ours[1] + theirs[1]) / 2 * moves)
    differs = (abs(moves) > apart) & np.isfinite(rival.log_weight)[:, None]
    joined = differs | np.roll(differs, 1, axis=1) & np.roll(differs, -1, axis=1)  # two curves may cross
    starts = joined.copy()
    starts[:, 1:] &= ~joined[:, :-1]
    stretch = starts.cumsum().reshape(starts.shape) * joined
    return np.where(differs, np.bincount(stretch.ravel(), gains.ravel())[stretch], -np.inf)


def _of_single_sites(gaussian: Laplace, sd: Floats, unit: float) -> list[tuple[Floats, Floats]]:
    """Each value alone, against the Gaussian of all the others: points on the way to following it, and to passing it
    by, with the log of their density."""
    curves, terms = gaussian.curves, gaussian.terms
    peaks = own_peaks(curves.sites, curves.parameters.only([0]), curves.s[0], unit)
    step = curves.process.variance(curves.sites.span / curves.sites.size, curves.parameters.memory[0])
    widest = (
        16 * sd**2 + 4 * step * curves.parameters.sigma[:, None] ** 2
    )  # near a second peak, a Gaussian has no bound
    others = np.maximum(1 / sd**2 + terms[2], 1 / widest)  # the precision without the site's own
    found = []
    for end in (np.where(np.isfinite(peaks), peaks - curves.s, 0.0), -terms[1] / others):
        for x in (end, 0.85 * end, 0.6 * end):
            values = curves.sites.derivatives(curves.s + x, curves.parameters, 0)[0]
            lead = np.nan_to_num(values - terms[0] - x * (terms[1] + others * x / 2), nan=-np.inf)
            found.append((x, np.where(abs(x) > TAYLOR_DISTANCE * sd, lead, -np.inf)))
    x = 3 / np.sqrt(others)  # a heavy tail leaves the others' Gaussian, which may be far wider than Laplace's
    for side in (-x, x):
        lead = curves.sites.derivatives(curves.s + side, curves.parameters, 0)[0] - terms[0] - side * terms[1] - 4.5
        found.append(
            (side, np.where(x > TAYLOR_DISTANCE * sd, np.nan_to_num(lead + np.log(x / sd), nan=-np.inf), -np.inf))
        )
    return found
