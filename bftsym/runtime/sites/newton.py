"""The ML curves: Newton's method, whose step is the Kalman smoother on the log likelihood's parabolas."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import Process
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.sites.kalman import Smoothed, Smoother

# Σ |ℓ″| δ² of the last step, over any 200 sites; it leaves about as much of an sd.
DECREMENT_TOL, ROUGH_DECREMENT_TOL = 1e-4, 1e-2
MAX_SMOOTHER_PASSES, MAX_BACKTRACKS = 150, 40
MAX_CURVE_VALUES = 2_000_000  # curves × sites, to bound the memory
THINNED_START_SITES, THINNING = 100_000, 8  # sites, of which one in so many gives a first curve
# A fall of the log determinant in a step that gains nothing: the curve is on its way to infinity.
RUNAWAY_DETERMINANT_FALL = 0.2
RUNAWAY_DECREMENT = 2e-7  # the size of such a step after which to give up, before round-off ends the fall
ROUND_OFF = 1e-14  # of the log likelihood


@dataclass(frozen=True, eq=False)
class Curves:
    """The most likely s at each site, with a row for each setting of the parameters."""

    sites: Sites
    process: Process
    parameters: Parameters
    s: Floats
    log_weight: Floats  # ln of the likelihood times the prior's weight; −∞ where the data do not bound the curve
    log_determinant: Floats

    @property
    def laplace(self) -> Floats:
        """The log evidence to one loop, roughly: the determinant is from before the last step."""
        return self.log_weight - self.log_determinant / 2

    def only(self, curves: Any) -> "Curves":
        parts = {name: getattr(self, name)[curves] for name in ("s", "log_weight", "log_determinant")}
        return replace(self, parameters=self.parameters.only(curves), **parts)

    def nearest(self, sigmas: Floats, sites: Sites) -> Floats:
        """A start for each of these sigmas, on these sites."""
        usable = np.flatnonzero(np.isfinite(self.log_weight))
        distances = abs(np.log(sigmas[:, None] + 1e-300) - np.log(self.parameters.sigma[usable] + 1e-300))
        s = self.s[usable[distances.argmin(axis=1)]] if usable.size else np.full((sigmas.size, self.sites.size), np.nan)
        return s if sites is self.sites else replace(self, s=s).spread_to(sites)

    def spread_to(self, sites: Sites) -> Floats:
        """The curves at other sites, by straight lines."""
        return np.array([np.interp(sites.times, self.sites.times, row) for row in self.s])


def ml_curves(
    sites: Sites,
    process: Process,
    parameters: Parameters,
    level: float,
    start: Floats | None,
    precision: float = DECREMENT_TOL,
) -> Curves:
    """From `start`, or from the constant `level` where there is none or it leads nowhere."""
    if (
        start is None and sites.size > THINNED_START_SITES and sites.terms is None
    ):  # most of the steps can be taken on a sample
        sample, weight = sites.thinned(THINNING, parameters.only([0]), level)
        own = replace(parameters, sigma=parameters.sigma * weight**0.5)  # as if the likelihood had that weight
        rough = ml_curves(sample, process, own, level, None, 100 * ROUGH_DECREMENT_TOL)
        start = rough.spread_to(sites) if np.isfinite(rough.log_weight).all() else None
    count, batch = parameters.sigma.size, max(MAX_CURVE_VALUES // sites.size, 1)
    s, found = np.empty((count, sites.size)), np.empty((2, count))
    for first in range(0, count, batch):
        rows = slice(first, first + batch)
        own = parameters.only(rows) if count > batch else parameters
        near = start if start is None or len(start) == 1 else start[rows]
        with np.errstate(all="ignore"):
            _Newton(sites, process, own, level).solve(near, precision, s[rows], found[:, rows])
    drift = parameters.sigma**2 * sites.chain.elapsed / 8 if sites.drift and process.papers else 0.0
    log_weight = found[0] + sites.constants(parameters, s) - drift
    return Curves(sites, process, parameters, s, np.where(np.isfinite(log_weight), log_weight, -np.inf), found[1])


class _Newton:
    """The curves that are still moving, each with its log likelihood's terms and its energy under the prior."""

    def __init__(self, sites: Sites, process: Process, parameters: Parameters, level: float) -> None:
        self.sites, self.parameters = sites, parameters
        self.smoother = Smoother(sites, process, parameters)
        self.origins = self.smoother.baselines + (level if process.has_level else 0.0)  # paths without energy

    def solve(self, start: Floats | None, precision: float, result: Floats, sums: Floats) -> None:
        """Fill `result` with the curves, and `sums` with their log weights and log determinants."""
        moving = np.arange(len(result))
        result[:], sums[0], sums[1] = self.origins[:, None] if start is None else start, -np.inf, 0.0
        s, energy = result, np.full(moving.size, 0.0 if start is None else np.nan)  # a start's is not known
        self._room = np.empty((3, *s.shape))
        terms, before = self._terms(s, moving, self._room), np.full(moving.size, np.nan)
        value, last = terms[0].sum(axis=1), before
        for _ in range(MAX_SMOOTHER_PASSES):
            step, peaked = self._step(s, terms, moving)
            running = before - step.log_determinant > RUNAWAY_DETERMINANT_FALL + 1e-4 * self.sites.size
            small, gone = (step.distance < precision) & ~running, (last < RUNAWAY_DECREMENT) & running
            done = (small & peaked) | (self.sites.likelihood.quadratic & np.isfinite(step.log_determinant))
            if done.any():
                result[moving[done]] = step.path if done.all() else step.path[done]
                sums[:, moving[done]] = (value + step.gain - step.energy)[done], step.log_determinant[done]
            going = ~done & ~gone & (np.isfinite(step.log_determinant + step.energy) | np.isnan(energy))
            if not going.any():
                return
            if not going.all():
                moving, s, energy, value = moving[going], s[going], energy[going], value[going]
                step = Smoothed(*(part[going] if len(part) else part for part in step))
            before, last = np.where(step.distance < 100 * DECREMENT_TOL, step.log_determinant, np.nan), step.distance
            s, terms, value, energy = self._advanced(s, value, energy, step, moving)

    def _terms(self, s: Floats, curves: Integers, out: Floats | None = None) -> Floats:
        parameters = self.parameters.only(curves) if self.parameters.symbols else self.parameters
        return self.smoother.tilted(self.sites.derivatives(s, parameters, 2, out=out), s)

    def _step(self, s: Floats, terms: Floats, curves: Integers) -> tuple[Smoothed, np.ndarray]:
        """Newton's; or, where the parabolas have no joint peak, that with each of them turned downwards."""
        step = self.smoother(s, terms[1], terms[2], curves)
        peaked = np.isfinite(step.log_determinant)
        if not peaked.all():
            turned = self.smoother(s[~peaked], terms[1, ~peaked], -abs(terms[2, ~peaked]), curves[~peaked])
            for own, other in zip(step[:6], turned, strict=False):
                own[~peaked] = other
        return step, peaked

    def _advanced(
        self, s: Floats, value: Floats, energy: Floats, step: Smoothed, curves: Integers
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The whole step, or the longest share t of it that gains. The energy is a parabola in t, and at a peak of the
        step's model its bend is 2 (gain − rise of the energy) less the likelihood's own curvature."""
        moved, terms = step.path, self._terms(step.path, curves, self._room[:, : curves.size])
        reached, spent = terms[0].sum(axis=1), step.energy.copy()
        allowed = ROUND_OFF * (abs(value) + spent) + 1e-9
        fresh = np.isnan(energy)  # from a start, only a step far below its model is refused
        least = np.where(fresh, value + step.gain - spent - 10 - abs(step.gain), value - energy - allowed)
        if not (lost := ~((reached - spent >= least) & np.isfinite(terms[2].sum(axis=1)))).any():
            return moved, terms, reached, spent
        rows, share = np.flatnonzero(lost), 1.0
        move = np.where(fresh[rows, None], 0.0, moved[rows] - s[rows])
        s, rise = np.where(fresh[rows, None], self.origins[curves[rows], None], s[rows]), spent - energy
        bend = np.maximum(2 * (step.gain - rise) - step.curvature, 0)
        for cut in range(MAX_BACKTRACKS):
            share /= 2 if cut < 2 else 4
            moved[rows] = s + share * move
            terms[:, rows] = self._terms(moved[rows], curves[rows])
            reached[rows] = terms[0, rows].sum(axis=1)
            spent[rows] = np.where(fresh, 0, energy + share * rise - share * (1 - share) * bend / 2)[rows]
            if not (left := ~(fresh[rows] | (reached[rows] - spent[rows] >= least[rows]))).any():
                break
            rows, s, move = rows[left], s[left], move[left]
        return moved, terms, reached, spent
