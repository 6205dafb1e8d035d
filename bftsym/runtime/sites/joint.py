"""From the posterior at a fixed β to that with β unknown.

The loops and the exact grid hold β at its most likely value. Here the first two loops are summed twice, with the joint
covariance C = G + U Uᵀ and with G alone, and their difference is added. With δ = s − s*, V = C(i, i) and ℓₖ the
derivatives, the identity ⟨δ⟩ = C ⟨ℓ′(s) − ℓ₁ − ℓ₂ δ⟩ and its kin give

    mean            μ = C (ℓ₃ V/2),  and then  C (ℓ₃ (ΔV + μ²)/2 + ℓ₄ (κ₃ + 3 μ V)/6 + ℓ₅ V²/8)
    variance        ΔV = C∘C (ℓ₄ V/2 + ℓ₃ μ) + ⟨q²⟩,  where q = C (ℓ₃ (δ² − V)/2) over the Gaussian
    third cumulant  κ₃ = ⟨δ² q⟩

The two averages over q would take the fourth power of the number of columns, so they are sampled, alike on every run.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.posterior.links import with_cumulants
from bftsym.runtime.posterior.marginals import Coefficients, Marginals, discrepancy
from bftsym.runtime.sites.border import Markov, information
from bftsym.runtime.sites.laplace import Laplace

TERMS_TOL_SHARE = 0.4  # of the tolerance
THIRD_LOOP_BOUND = 0.25  # of ℓ₆ (V² − G²): the third loop's simplest graph has an eighth
STANDARD_ERRORS = 3.0  # of the sampled averages, that count as their error
FEWEST_DRAWS, MOST_DRAWS, MOST_SAMPLED = 32, 4096, 1_500_000  # the last counts points × draws
SAMPLED_PER_BATCH = 200_000  # points × draws at a time


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Of points: the chain's sites, then outputs that differ from those, and then the coefficients β."""

    chain: Markov
    others: Integers  # the place in the chain of each such output
    loadings: Floats  # U, as (points, columns); it has no columns at a fixed β

    @cached_property
    def variance(self) -> Floats:
        return self.of_trend(self.chain.sd[:, None] ** 2)[:, 0] + np.einsum("ik,ik->i", self.loadings, self.loadings)

    def of_trend(self, rows: Floats) -> Floats:
        """From the chain to all points."""
        rest = np.zeros((len(self.loadings) - len(rows) - self.others.size, rows.shape[1]))
        return np.concatenate([rows, rows[self.others], rest])

    def times(self, forces: Floats) -> Floats:
        """C times columns on the chain."""
        return self.of_trend(self.chain.times(forces)) + self.loadings @ (self.loadings[: len(forces)].T @ forces)

    def squared_times(self, weights: Floats) -> Floats:
        """Σⱼ C(i, j)² weights(j)."""
        u, weighted = self.loadings, weights[:, None] * self.loadings[: weights.size]
        cross = u @ (u[: weights.size].T @ weighted)
        cross[: weights.size] += 2 * (weighted := self.chain.times(weighted))
        cross[weights.size :][: self.others.size] += 2 * weighted[self.others]
        return self.of_trend(self.chain.squared().times(weights[:, None]))[:, 0] + np.einsum("ik,ik->i", u, cross)


class Loops(NamedTuple):
    shift: Floats  # of the mean, by the first loop
    mean: Floats  # the rest are the second's
    variance: Floats
    third: Floats
    log_evidence: float


def joint_gaussian(laplace: Laplace, curve: int) -> tuple[Gaussian, Integers]:
    """Laplace's approximation with β unknown, and the points that are the outputs."""
    terms, chain, weights = (
        laplace.curves.sites.terms,
        laplace.markov(curve),
        -laplace.on_chain(laplace.terms[2, curve]),
    )
    assert terms is not None and laplace.design is not None
    precision, design = information(chain, weights, laplace.design) + np.diag(terms.ridge), laplace.design.rows
    root = linalg.solve_triangular(linalg.cholesky(precision), np.eye(len(precision)))
    net = design - chain.times(weights[:, None] * design)
    outputs = np.arange(len(design))[laplace.wanted]
    changes = terms.outputs(laplace.chain.times[laplace.wanted]) - design[laplace.wanted]
    observed = laplace.on_chain(np.ones(laplace.curves.sites.size))[outputs] > 0
    net[outputs[~observed]] += changes[~observed]
    others = outputs[(differing := observed & changes.any(axis=1))]
    outputs[differing] = len(design) + np.arange(others.size)
    rows = np.concatenate([net, net[others] + changes[differing], np.eye(len(root))])
    return Gaussian(chain, others, rows @ root), outputs


def site_variance(laplace: Laplace) -> Floats:
    """Laplace's, on the first curve and at all sites of its chain, with β unknown if there is one."""
    return (
        laplace.sd[0] ** 2 if laplace.design is None else joint_gaussian(laplace, 0)[0].variance[: laplace.sd.shape[1]]
    )


def with_terms(result: Marginals, laplace: Laplace, curve: int, tol: float) -> Marginals:
    """`result` is at a fixed β, and of the trend alone where the chain has no value."""
    (joint, outputs), own = joint_gaussian(laplace, curve), laplace.curves.only([curve])
    fixed = replace(joint, loadings=joint.loadings[:, :0])
    change, error = Loops(*np.zeros((4, joint.variance.size)), 0.0), np.zeros(joint.variance.size)  # type: ignore[call-arg]
    if not own.sites.likelihood.quadratic:
        derivatives = laplace.on_chain(own.sites.derivatives(own.s, own.parameters, 6)[:, 0])
        change, error = _corrections(joint, fixed, derivatives, TERMS_TOL_SHARE * tol, result.order == 1)
    mean, variance = change.shift + change.mean, joint.variance - fixed.variance + change.variance
    moved, size = laplace.wanted_ml[curve] - result.ml, joint.loadings.shape[1]
    added = moved + mean[outputs], variance[outputs], change.third[outputs]
    total = with_cumulants(result, *added, own.sites.likelihood.growth or 0.0)
    root = joint.loadings[-size:] * np.sqrt(variance[-size:] / joint.variance[-size:])[:, None]
    return replace(
        total,
        ml=result.ml + moved,
        error=result.error * np.sqrt(result.variance / total.variance) + error[outputs],
        log_evidence=result.log_evidence + change.log_evidence,
        coefficients=Coefficients(laplace.coefficients[curve] + mean[-size:], root @ root.T, change.third[-size:]),
        exhausted=result.exhausted or bool(error[outputs].max() > TERMS_TOL_SHARE * tol),
    )


def _corrections(joint: Gaussian, fixed: Gaussian, ell: Floats, tol: float, one_loop: bool) -> tuple[Loops, Floats]:
    """What an unknown β adds to each loop, and the error of that."""
    count, variance = ell.shape[1], joint.variance
    vertices = (abs(ell[6]) + ell[4] ** 2 * variance[:count]) * (variance**2 - fixed.variance**2)[:count]
    omitted = THIRD_LOOP_BOUND * joint.squared_times(vertices) / variance
    averages, noise = _sampled(joint, fixed, ell[3], np.maximum(omitted, tol - omitted))
    both = (_two_loops(gaussian, ell, *own) for gaussian, own in zip((joint, fixed), averages, strict=True))
    change = Loops(*(a - b for a, b in zip(*both, strict=True)))
    second = discrepancy(change.mean, change.variance, variance)
    # Where the series diverges it is cut after its first loop, and what that adds is held to the sd.
    sd, cut = np.sqrt(variance), one_loop | (abs(change.variance) > (variance - fixed.variance) / 2 + tol * variance)
    kept = Loops(
        change.shift.clip(-sd, sd),
        np.where(cut, 0, change.mean.clip(-sd, sd)),
        np.where(cut, 0, change.variance),
        change.third.clip(-(sd**3), sd**3),
        0.0 if one_loop or not second.max() < 1 else change.log_evidence,
    )
    return kept, omitted + noise + second * (second + 1.5 * cut)


def _two_loops(gaussian: Gaussian, ell: Floats, squares: Floats, third: Floats) -> Loops:
    count = ell.shape[1]
    v = gaussian.variance[:count]
    shift = gaussian.times((ell[3] * v / 2)[:, None])[:, 0]
    variance = gaussian.squared_times(ell[4] * v / 2 + ell[3] * (mu := shift[:count])) + squares
    force = ell[3] * (variance[:count] + mu**2) / 2 + ell[4] * (third[:count] + 3 * mu * v) / 6 + ell[5] * v**2 / 8
    evidence = float(np.sum(ell[4] * v**2 / 8 + ell[3] * (v * mu / 4 + third[:count] / 12)))
    return Loops(shift, gaussian.times(force[:, None])[:, 0], variance, third, evidence)


def _sampled(joint: Gaussian, fixed: Gaussian, cubic: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """⟨q²⟩ and ⟨δ² q⟩ of both, from the same draws of the trend; and the error of the first's difference, over V."""
    rng, (points, size) = np.random.default_rng(0), joint.loadings.shape
    sums, spread, done = np.zeros((2, 2, points)), np.zeros(points), 0
    most, batch = min(max(MOST_SAMPLED // points, FEWEST_DRAWS), MOST_DRAWS), max(SAMPLED_PER_BATCH // points, 4)
    while True:
        draws = min(batch, max(done, FEWEST_DRAWS))
        trend, squares = joint.of_trend(joint.chain.sd[:, None] * joint.chain.scores(draws, rng)), []
        deltas = trend + joint.loadings @ rng.standard_normal((size, draws)), trend
        for gaussian, delta, own in zip((joint, fixed), deltas, sums, strict=True):
            excess = delta * delta - gaussian.variance[:, None]
            q = gaussian.times(excess[: cubic.size] * (cubic[:, None] / 2))
            squares.append(q * q)
            own += squares[-1].sum(axis=1), np.einsum("ik,ik->i", excess, q)
        difference, done = squares[0] - squares[1], done + draws
        spread += np.einsum("ik,ik->i", difference, difference)
        noise = STANDARD_ERRORS * np.sqrt(spread) / (done * joint.variance)
        if done >= most or (done >= FEWEST_DRAWS and (noise <= allowed).all()):
            return sums / done, noise


def joint_scores(laplace: Laplace, variance: Floats, size: int, rng: np.random.Generator) -> Floats:
    """As `Laplace.scores`, with β drawn too."""
    joint, outputs = joint_gaussian(laplace, 0)
    loadings = joint.loadings[outputs]
    shared = np.einsum("ik,ik->i", loadings, loadings)
    own = np.maximum(variance - shared, laplace.sd[0, laplace.wanted] ** 2 / 4)
    draws = np.sqrt(own)[:, None] * laplace.scores(own, size, rng)
    draws += loadings @ rng.standard_normal((loadings.shape[1], size))
    return np.asarray(draws / np.sqrt(own + shared)[:, None])
