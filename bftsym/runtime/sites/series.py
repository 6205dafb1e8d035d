"""The sum of the loops, and its error: the first loop left out, and what no loop sees."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.loops import OMITTED_LOOPS_FACTOR
from bftsym.runtime.posterior.methods import DIVERGENT_ERROR
from bftsym.runtime.sites.laplace import Laplace

LARGEST_ERROR = 1e6  # stands for one that overflowed
MIN_LAPLACE_SHARE = 0.25  # of Laplace's: a sum that leaves less has failed
MAX_NONLINEARITY = 1.5  # a `nonlinearity` below which what no loop sees is far less than the next loop
REMAINDER_SCORES = np.linspace(-6, 6, 25)  # at which the likelihood is held against its Taylor polynomial
REMAINDER_WEIGHTS = np.exp(-(REMAINDER_SCORES**2) / 2) / np.exp(-(REMAINDER_SCORES**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class Sum:
    """A series cut off at an order."""

    order: int
    cumulants: Floats  # of s − s*, as (4 or 5, curves, sites)
    log_mean: Floats  # ln⟨exp(growth (s − s*))⟩, as (curves, sites); empty if the growth is 0
    error: Floats
    # For each curve, the largest over the sites:
    ratio: Floats  # of the next loop to the last
    skew: Floats
    omitted_skew: Floats
    log_mean_error: Floats


def summed(gaussian: Laplace, terms: Floats, order: int, growth: float, cut_short: bool) -> Sum:
    """Through `order` of the loops in `terms`, which hold one more."""
    shape = gaussian.sd.shape
    cumulants, log_mean = np.empty((5 if order >= 4 else 4, *shape)), np.empty(shape if growth else (0, 0))
    omitted, largest = np.empty(shape), np.zeros((4, shape[0]))
    _sum(terms, gaussian.sd, growth, DIVERGENT_ERROR if cut_short else np.inf, cumulants, log_mean, omitted, largest)
    error = gaussian.spread(omitted, add=False)  # a loop's term has zeros, and its error has none
    return Sum(order, cumulants, log_mean, error, *largest)


@kernel
def _sum(
    terms: Floats, sd: Floats, growth: float, hopeless: float, cumulants: Floats, log_mean: Floats, errors: Floats,
    largest: Floats,
) -> None:  # fmt: skip
    """Where the series gives no sound variance, or its next loop is `hopeless`, it is cut before its smallest term, as
    an asymptotic series is best. The mean's next loop is taken as its last times the ratio of successive loops.
    Cumulant n + 1 starts at loop n, and ln⟨eᶜˣ⟩ = Σ cⁿ κₙ/n!."""
    order = terms.shape[1] - 1
    for curve in range(sd.shape[0]):
        ratio = 0.0
        for n in range(2):  # the mean's last loop over the one before, and the variance's next over its last
            top, bottom = 0.0, 1e-300 if order > 1 else 1.0
            for site in range(sd.shape[1]):
                top = max(top, abs(terms[n, order - 1 + n, curve, site]))
                bottom = max(bottom, abs(terms[n, max(order - 2 + n, 0), curve, site]))
            ratio = max(ratio, top / bottom if order > 1 or n else top * top)
        skew = omitted_skew = of_mean = 0.0
        for site in range(sd.shape[1]):
            variance, size, smallest, best = 1.0, 0.0, np.inf, 1
            for loop in range(1, order + 1):
                mean = (
                    terms[0, loop, curve, site] if loop < order else min(ratio, 1.0) * terms[0, loop - 1, curve, site]
                )
                size = max(abs(terms[1, loop, curve, site]), abs(mean))
                size = size if size < LARGEST_ERROR else LARGEST_ERROR
                variance += terms[1, loop, curve, site] if loop < order else 0.0
                if size < smallest:
                    smallest, best = size, loop
            kept, error = order, size
            if not (variance > MIN_LAPLACE_SHARE and size <= hopeless):
                kept, error = (best, smallest) if smallest < 1 - 2 * MIN_LAPLACE_SHARE else (1, max(smallest, 1.0))
            errors[curve, site] = OMITTED_LOOPS_FACTOR * error
            power, factor, mean = 1.0, 1.0, 0.0
            for n in range(max(order + 1 if growth else 0, len(cumulants))):
                total = 1.0 if n == 1 else 0.0
                for loop in range(n - 1 if n > 1 else n, kept):
                    total += terms[n, loop, curve, site]
                power, factor = power * sd[curve, site], factor * growth / (n + 1)
                mean += total * power * factor
                skew = max(skew, abs(total)) if n == 2 else skew
                if n == 3 and kept == order == 2:  # the band gains from the fourth cumulant of the next loop
                    total = terms[3, 2, curve, site]
                if n < len(cumulants):
                    cumulants[n, curve, site] = total * power
            omitted_skew = max(omitted_skew, abs(terms[2, order, curve, site]))
            if growth:
                spread = growth * sd[curve, site]
                log_mean[curve, site], of_mean = mean, max(of_mean, error * spread * (1 + spread / 2))
        largest[0, curve], largest[1, curve], largest[2, curve], largest[3, curve] = ratio, skew, omitted_skew, of_mean


def summed_evidence(gaussian: Laplace, terms: Floats, order: int) -> tuple[Floats, Floats]:
    """For each curve, the log evidence through `order` loops, or fewer where they grow; and the first one left out."""
    bound = _most_in_a_loop(gaussian)
    own = bounded_loops(gaussian, terms, bound)
    left_out = np.nan_to_num(terms[:, order], nan=LARGEST_ERROR) if terms.shape[1] > order else np.zeros(len(terms))
    return own[:, :order].sum(axis=1), left_out.clip(-bound, bound)


def bounded_loops(gaussian: Laplace, terms: Floats, bound: Floats | None = None) -> Floats:
    """The evidence's terms, with 0 from the first loop that is too large for a series that converges."""
    bound = _most_in_a_loop(gaussian) if bound is None else bound
    sound = abs(terms[:, 1:]) <= bound[:, None] / 2.0 ** np.arange(terms.shape[1] - 1)
    return np.column_stack([terms[:, 0], np.where(np.logical_and.accumulate(sound, axis=1), terms[:, 1:], 0)])


def _most_in_a_loop(gaussian: Laplace) -> Floats:
    """A quarter of a nat for each degree of freedom that the data fix, −Σ ℓ″ Var(s)."""
    sd = gaussian.sd[:, gaussian.observed]
    return np.asarray((abs(np.einsum("cs,cs,cs->c", gaussian.terms[2], sd, sd)) + 2) / 4)


def unseen(gaussian: Laplace, order: int, growth: float) -> tuple[Floats, Floats] | None:
    """The error from where paths leave the range of the likelihood's Taylor polynomial, and a bound on the log of
    ⟨exp(growth (s − s*))⟩; or None where none do.

    In a long run of zeros the likelihood is so flat on the ML curve that every loop is tiny, while the paths about it
    are wide enough to reach a rate that the zeros rule out. To first order, the remainder R of the polynomial moves
    the mean by ⟨z R⟩ sd and the variance by the share ⟨(z² − 1) R⟩. A path is ruled out only once, so |R| counts as 1
    at most.
    """
    curves, terms, sd = gaussian.curves, gaussian.terms, gaussian.sd[:, gaussian.observed]
    if not (wide := gaussian.nonlinearity >= MAX_NONLINEARITY).any():
        return None
    errors, bounds = np.zeros(sd.shape), np.full(gaussian.sd.shape, np.inf)
    places = np.arange(gaussian.sd.shape[1])[gaussian.observed]
    for curve in np.flatnonzero(wide.any(axis=1)):
        rows = np.flatnonzero(wide[curve])
        x, own = REMAINDER_SCORES[:, None] * sd[curve, rows], terms[: 2 * order + 3, curve, rows]
        values = curves.sites.derivatives(curves.s[curve, rows] + x, curves.parameters.only([curve]), 0, rows)[0]
        with np.errstate(all="ignore"):
            beyond = np.nan_to_num(values - own[0] - x * (own[1] + x * own[2] / 2), nan=-np.inf)
            polynomial = np.zeros_like(x)
            for k in range(len(own) - 1, 2, -1):
                polynomial = (polynomial + own[k] / math.factorial(k)) * x
            remainder = np.nan_to_num(beyond - polynomial * x * x).clip(-1, 1)
            if growth:
                walled = np.log(REMAINDER_WEIGHTS)[:, None] + np.minimum(beyond, 0)
                most = scipy.special.logsumexp(walled + growth * x, axis=0) - scipy.special.logsumexp(walled, axis=0)
                bounds[curve, places[rows]] = np.where(growth * sd[curve, rows] > 2, most, np.inf)
        if (
            growth and places.size < gaussian.chain.times.size
        ):  # an empty site lies behind the same wall as its neighbours
            times, level = gaussian.chain.times, growth * gaussian.ml[curve]
            bounds[curve] = np.interp(times, times[places], np.minimum(bounds[curve] + level, 1e300)[places]) - level
        errors[curve, rows] = abs(
            [REMAINDER_WEIGHTS * REMAINDER_SCORES, REMAINDER_WEIGHTS * (REMAINDER_SCORES**2 - 1)] @ remainder
        ).max(axis=0)
    return gaussian.spread(gaussian.on_chain(errors), add=True), bounds
