"""The fit of a sigma that varies, by Laplace's evidence for sites under the Brownian prior.

A step Δ of the trend has the prior variance Q = exp(λ) × its length, and λ is a constant plus a reverting walk. With
the step's degrees of freedom d = 1 − Var(Δ)/Q and its energy e = ⟨Δ⟩²/Q, the evidence's slope in λ is (e − d)/2, and
Fisher's information about d/4. So a round of scoring is one ML curve and one tridiagonal solve.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bftsym.runtime.arrays import Floats, dot
from bftsym.runtime.model.local_sigma import LocalSigma
from bftsym.runtime.observations.sites import Chain
from bftsym.runtime.sites.kalman import Smoother
from bftsym.runtime.sites.laplace import Laplace, laplace
from bftsym.runtime.sites.newton import Curves, ml_curves

# Of λ's walk, with its memory in correlation times. They are from `python -m benchmarks adaptive`, on other seeds.
WALK_SD, WALK_MEMORY = 2.25, 1.5
FEWEST_TAUS = 100
# A round must promise so many nats, and as many for each thousand steps.
MAX_SCORING_ROUNDS, SCORING_GAIN_TOL = 25, 0.05
LONGEST_MOVE = 2.0  # of λ in a round
NEWTON_PRECISION = 0.05
ANTITHETIC_PAIRS = 6  # of opposite draws of λ, which show what its uncertainty does to s
MAX_GAIN_RATIO = 2.0  # the most that the gain in the end exceeds that which the first round promises
PARABOLA_SDS = 3.0  # a draw may move s so far; beyond, the parabolas, which may be nearly flat, stand for nothing
STEPS_BEYOND = 2.0 ** np.arange(-2, 4)  # in memories, from the first site and from the last


class Varying(NamedTuple):
    local: LocalSigma
    sigma: float
    spread: float  # the sd of ln σ, roughly, at that g
    gain: float  # ln of the evidence over that of one sigma, each integrated over its parameters
    curves: Curves


class _Round(NamedTuple):
    gaussian: Laplace
    walk: Floats  # λ less its constant, at each step
    level: float  # that constant, ln σ²
    freedom: Floats
    energy: Floats
    log_evidence: float


def varying_sigma(
    curves: Curves, constant: float, duration: float, fixed: bool, least_gain: float, taus: Floats | None = None
) -> Varying | None:
    """From the ML curve at one sigma, which stays if it is `fixed`; None where the gain is below `least_gain`.

    `constant` is the best constant s, and `taus` each step's length in correlation times, if that is known.
    """
    fit = _Fit(curves, constant, fixed, taus)
    now, share = fit.first, 1.0
    for _ in range(MAX_SCORING_ROUNDS):
        move, shift, promised = fit.step(now)
        if now is fit.first and not MAX_GAIN_RATIO * promised + fit.log_volume(now) > least_gain:
            return None
        if promised < SCORING_GAIN_TOL * (1 + fit.lengths.size / 1000) or share < 0.1:
            break
        length = share * min(1, LONGEST_MOVE / abs(move + shift).max())
        tried = fit.round(now.walk + length * move, now.level + length * shift, now.gaussian.curves.s)
        now, share = (tried, min(1.5 * share, 2)) if fit.height(tried) > fit.height(now) else (now, share / 3)
    log_volume = fit.log_volume(now) + fit.height(now) - now.log_evidence
    if not (gain := now.log_evidence + log_volume - fit.first.log_evidence) > least_gain:
        return None
    mean_square = float(dot(np.exp(now.walk), fit.lengths) / fit.lengths.sum())
    far = min(
        mean_square, math.exp(WALK_SD**2 / 2)
    )  # the record's mean, unless a few moments raise that past the prior's
    knots, squares = _on_window(fit.times, np.exp(now.walk) / far, fit.taus, duration)
    local = LocalSigma(knots, squares * far / (1 if fixed else mean_square), log_volume, fit.times, fit.inflation(now))
    sigma = math.sqrt(math.exp(now.level) * (1 if fixed else mean_square))
    return Varying(local, sigma, (now.freedom.sum() + 4) ** -0.5, gain, now.gaussian.curves)


def with_floor(taus: Floats, lengths: Floats) -> Floats:
    """Lengths in correlation times, as the walk counts them: it must be able to move where one sigma gives a flat
    curve, so a record holds at least FEWEST_TAUS."""
    return np.asarray(np.hypot(taus, FEWEST_TAUS * lengths / lengths.sum()))


class _Fit:
    def __init__(self, curves: Curves, constant: float, fixed: bool, taus: Floats | None) -> None:
        self.curves, self.constant, self.fixed, self.times = curves, constant, fixed, curves.sites.times
        self.lengths, level = np.diff(self.times), 2 * math.log(curves.parameters.sigma[0])
        self.first = self.round(np.zeros(self.lengths.size), level, curves.s)
        self.taus = with_floor(2 * self.first.freedom, self.lengths) if taus is None else taus  # d = length/2τ
        # The walk's precision is tridiagonal: with ρ between neighbours, each link adds (ρ², −ρ, ρ²)/(1 − ρ²).
        kept = np.exp(-(self.taus[1:] + self.taus[:-1]) / (2 * WALK_MEMORY) - 1e-9)
        self.beside = kept / (kept**2 - 1) / WALK_SD**2
        self.diagonal = np.full(self.lengths.size, WALK_SD**-2)
        self.diagonal[1:] -= kept * self.beside
        self.diagonal[:-1] -= kept * self.beside
        self.prior_log_determinant = -float(np.log1p(-(kept**2)).sum()) - 2 * self.lengths.size * math.log(WALK_SD)

    def round(self, walk: Floats, level: float, start: Floats) -> _Round:
        old = self.curves
        sites, parameters = (
            replace(old.sites, chain=self._chain(walk), drift=False),
            old.parameters.at(math.exp(level / 2)),
        )
        gaussian = laplace(ml_curves(sites, old.process, parameters, self.constant, start, NEWTON_PRECISION))
        sd, prior = gaussian.sd[0], np.exp(level + walk) * self.lengths
        trend = gaussian.ml[0] - (0 if sites.design is None else sites.design.times(gaussian.coefficients[0]))
        posterior = (sd[1:] - sd[:-1]) ** 2 + 2 * (1 - gaussian.correlations[0, 1:, 0]) * sd[1:] * sd[:-1]
        freedom, energy = (1 - posterior / prior).clip(0, 1), (trend[1:] - trend[:-1]) ** 2 / prior
        return _Round(gaussian, walk, level, freedom, energy, float(gaussian.log_evidence[0]))

    def height(self, now: _Round) -> float:
        """ln of λ's posterior, but for a constant."""
        return now.log_evidence - float(dot(now.walk, self._pull(now.walk))) / 2

    def step(self, now: _Round) -> tuple[Floats, float, float]:
        """Newton's for the walk and for ln σ², and the gain that it promises."""
        slope, information = (now.energy - now.freedom) / 2, self._information(now)
        force = slope - self._pull(now.walk)
        move, taken = lapack.dptsv(self.diagonal + information, self.beside, np.array([force, information]).T)[2].T
        left = float(slope.sum() - dot(information, move))
        shift = 0.0 if self.fixed else left / (float(dot(information, 1 - taken)) + 1)
        return move - shift * taken, shift, (float(dot(force, move)) + left * shift) / 2

    def log_volume(self, now: _Round) -> float:
        """Laplace's integral over the walk, and over ln σ², less that over ln σ² where there is no walk."""
        information = self._information(now)
        taken = lapack.dptsv(self.diagonal + information, self.beside, information)[2]
        pivots = lapack.dpttrf(self.diagonal + self._resolved_information(now), self.beside)[0]
        of_level = (self._information(self.first).sum() + 1) / (dot(information, 1 - taken) + 1)
        return float(self.prior_log_determinant - np.log(pivots).sum() + (not self.fixed) * np.log(of_level)) / 2

    def inflation(self, now: _Round) -> Floats:
        """E Var(s | λ) + Var E(s | λ) over Var(s | best λ), less 1, with the likelihood's parabolas held.

        The variance of s goes as g, whose mean over τ the data fix, so the draws keep that mean. They are the same on
        every run.
        """
        diagonal = self.diagonal + self._resolved_information(now)
        pivots, lower, _ = lapack.dpttrf(diagonal, self.beside)
        variance = 1 / (pivots + lapack.dpttrf(diagonal[::-1], self.beside[::-1])[0][::-1] - diagonal)
        forces = np.random.default_rng(0).standard_normal((ANTITHETIC_PAIRS, pivots.size)) * np.sqrt(pivots)
        forces[:, 1:] += lower * forces[:, :-1]  # their covariance is the precision L D Lᵀ
        draws, gaussian = lapack.dpttrs(pivots, lower, forces.T)[0].T, now.gaussian
        curves, sums = gaussian.curves, np.zeros((2, self.times.size))
        for draw in (*draws, *-draws):
            smoother = Smoother(
                replace(curves.sites, chain=self._chain(now.walk + draw - variance / 4)),
                curves.process,
                curves.parameters,
            )
            found = smoother(curves.s, gaussian.terms[1], gaussian.terms[2], spread=True)
            shift = ((found.path[0] - gaussian.ml[0]) / gaussian.sd[0]).clip(-PARABOLA_SDS, PARABOLA_SDS)
            sd = np.minimum(found.sd[0] / gaussian.sd[0], PARABOLA_SDS)
            sums += np.nan_to_num([shift, sd**2 + shift**2]) / (2 * ANTITHETIC_PAIRS)
        return np.asarray(np.maximum(sums[1] - sums[0] ** 2 - 1, 0))

    def _chain(self, walk: Floats) -> Chain:
        return Chain(self.times, given_steps=self.lengths * np.exp(walk))

    def _information(self, now: _Round) -> Floats:
        """Fisher's; or where a step is larger than expected, halfway to what is observed."""
        return np.asarray(np.maximum(now.freedom, (now.energy + now.freedom) / 2) / 4)

    def _resolved_information(self, now: _Round) -> Floats:
        """The data see λ only through its mean over τ/2. Of a walk with the memory m, that keeps the share m/(m + τ/2).

        Here m is the posterior's memory, M/√(1 + 2 M sd² × the information in a unit of length).
        """
        information = self._information(now)
        memory = WALK_MEMORY / np.sqrt(1 + 2 * WALK_MEMORY * WALK_SD**2 * information / self.taus)
        return np.asarray(information * now.freedom / (now.freedom + self.taus / (4 * memory)))

    def _pull(self, walk: Floats) -> Floats:
        """The walk's precision times it."""
        pull = self.diagonal * walk
        pull[1:] += self.beside * walk[:-1]
        pull[:-1] += self.beside * walk[1:]
        return pull


def _on_window(times: Floats, squares: Floats, taus: Floats, duration: float) -> tuple[Floats, Floats]:
    """Knots and g² for the whole window. Away from the data, in a gap or past an end, g² returns to its mean, 1."""
    memory = WALK_MEMORY * (times[-1] - times[0]) / taus.sum()
    in_gap = -np.expm1(-np.maximum(taus / (2 * WALK_MEMORY) - 1, 0))
    squares = squares + in_gap * np.maximum(1 - squares, 0)
    left = np.r_[np.exp(-0.75 * STEPS_BEYOND), 0.0]  # of the last value's distance from the mean, up to each step
    knots = np.r_[0.0, times[0] - memory * STEPS_BEYOND[::-1], times, times[-1] + memory * STEPS_BEYOND, duration]
    knots, squares = (
        knots.clip(0, duration),
        np.r_[1 + left[::-1] * (squares[0] - 1), squares, 1 + left * (squares[-1] - 1)],
    )
    wide = knots[1:] > knots[:-1]
    return np.append(knots[:-1][wide], duration), squares[wide]
