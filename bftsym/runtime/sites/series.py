"""The sum of the loops, and its error: the first loop left out, and what no loop sees."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from bftsym.runtime.arrays import Floats
from bftsym.runtime.posterior.loops import MARGIN
from bftsym.runtime.posterior.methods import HOPELESS
from bftsym.runtime.sites.laplace import Laplace

LARGEST_ERROR = 1e6  # stands for one that overflowed
NONLINEAR = 0.5  # the variance times (ℓ‴/ℓ″)² or ℓ⁗/ℓ″; below it, what no loop sees is far less than the next loop
SCORES = np.linspace(-6, 6, 25)  # at which the likelihood is held against its Taylor polynomial
NORMAL = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class Sum:
    """A series cut off at an order. Arrays are (curves, sites), after any first axis of cumulants."""

    order: int
    cumulants: Floats  # of (s − s*)/sd, four or more
    omitted: Floats  # their next loop
    error: Floats
    ratio: Floats  # for each curve, of the next loop's largest term to the last one's


def summed(gaussian: Laplace, terms: Floats, order: int, cut_short: bool) -> Sum:
    """Through `order` of the loops in `terms`. Where that fails, or with `cut_short` where it is hopeless, an
    asymptotic series is best cut before its smallest term."""
    with np.errstate(invalid="ignore"):
        sizes = np.fmin(np.maximum(abs(terms[0, : order + 1]), abs(terms[1, : order + 1])), LARGEST_ERROR)
    omitted, sums = sizes[order], np.zeros((max(order + 2, 4), *terms.shape[2:]))
    for n in range(order + 1):  # cumulant n + 1 starts at loop n
        terms[n, max(n - 1, 0) : order].sum(axis=0, out=sums[n])
    if order == 2:  # the band gains from the fourth cumulant, which starts at the next loop
        sums[3] = terms[3, 2]
    ratio = omitted.max(axis=1) / (sizes[order - 1].max(axis=1) + 1e-300)
    if (failed := ~(sums[1] > 0.25) | (cut_short & (omitted > HOPELESS))).any():
        own = sizes[:, failed]
        kept = np.where(own[1:].min(axis=0) > 0.5, 1, 1 + own[1:].argmin(axis=0))
        cut = np.where(np.arange(order + 1)[:, None] < kept, terms[: order + 2, : order + 1, failed], 0).sum(axis=1)
        lost = ~(np.isfinite(cut).all(axis=0) & (cut[1] > 0.25))
        cut[:, lost] = (np.arange(len(cut)) == 1)[:, None]
        sums[: len(cut), failed], omitted[failed] = cut, np.maximum(own[kept, np.arange(kept.size)], lost)
    error = gaussian.spread(MARGIN * omitted, add=False)  # a loop's term has zeros, and its error has none
    return Sum(order, sums, terms[:, order], error, ratio)


def summed_evidence(gaussian: Laplace, terms: Floats, order: int) -> tuple[Floats, Floats]:
    """For each curve, the log evidence through `order` loops, or fewer where they grow; and the first one left out."""
    own = bounded_loops(gaussian, terms)
    left_out = np.nan_to_num(terms[:, order], nan=LARGEST_ERROR) if terms.shape[1] > order else np.zeros(len(terms))
    bound = _most_in_a_loop(gaussian)
    return own[:, :order].sum(axis=1), left_out.clip(-bound, bound)


def bounded_loops(gaussian: Laplace, terms: Floats) -> Floats:
    """The evidence's terms, with 0 from the first loop that is too large for a series that converges."""
    sound = abs(terms[:, 1:]) <= _most_in_a_loop(gaussian)[:, None] / 2.0 ** np.arange(terms.shape[1] - 1)
    return np.column_stack([terms[:, 0], np.where(np.logical_and.accumulate(sound, axis=1), terms[:, 1:], 0)])


def _most_in_a_loop(gaussian: Laplace) -> Floats:
    """A quarter of a nat for each degree of freedom that the data fix, −Σ ℓ″ Var(s)."""
    sd = gaussian.sd[:, gaussian.observed]
    return np.asarray((np.einsum("cs,cs,cs->c", abs(gaussian.terms[2]), sd, sd) + 2) / 4)


def unseen(gaussian: Laplace, order: int, growth: float) -> tuple[Floats, Floats] | None:
    """The error from where paths leave the range of the likelihood's Taylor polynomial, and a bound on the log of
    ⟨exp(growth (s − s*))⟩; or None where none do.

    In a long run of zeros the likelihood is so flat on the ML curve that every loop is tiny, while the paths about it
    are wide enough to reach a rate that the zeros rule out. To first order, the remainder R of the polynomial moves
    the mean by ⟨z R⟩ sd and the variance by the share ⟨(z² − 1) R⟩. A path is ruled out only once, so |R| counts as 1
    at most.
    """
    curves, terms, sd = gaussian.curves, gaussian.terms, gaussian.sd[:, gaussian.observed]
    bend, variance = abs(terms[2]), sd * sd
    wide = (variance * terms[3] * terms[3] > NONLINEAR * bend * bend) | (variance * abs(terms[4]) > NONLINEAR * bend)
    if curves.sites.likelihood.quadratic or not (wide := wide | (bend == 0)).any():
        return None
    errors, bounds = np.zeros(sd.shape), np.full(gaussian.sd.shape, np.inf)
    places = np.arange(gaussian.sd.shape[1])[gaussian.observed]
    for curve in np.flatnonzero(wide.any(axis=1)):
        rows = np.flatnonzero(wide[curve])
        x, own = SCORES[:, None] * sd[curve, rows], terms[: 2 * order + 4, curve, rows]
        values = curves.sites.derivatives(curves.s[curve, rows] + x, curves.parameters.only([curve]), 0, rows)[0]
        with np.errstate(all="ignore"):
            beyond = np.nan_to_num(values - own[0] - x * (own[1] + x * own[2] / 2), nan=-np.inf)
            polynomial = np.zeros_like(x)
            for k in range(len(own) - 1, 2, -1):
                polynomial = (polynomial + own[k] / math.factorial(k)) * x
            remainder = np.nan_to_num(beyond - polynomial * x * x).clip(-1, 1)
            if growth:
                tilted = np.log(NORMAL)[:, None] + growth * x + np.minimum(beyond, 0)
                bounds[curve, places[rows]] = np.where(
                    growth * sd[curve, rows] > 2, logsumexp(tilted, axis=0) + 1, np.inf
                )
        errors[curve, rows] = abs([NORMAL * SCORES, NORMAL * (SCORES**2 - 1)] @ remainder).max(axis=0)
    return gaussian.spread(gaussian.on_chain(errors), add=True), bounds
