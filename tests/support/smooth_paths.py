"""The smooth prior's posterior by Monte Carlo, from its definition alone: a line plus σ times twice-summed noise."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

CELLS = 240


class Moments(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray
    rate: np.ndarray
    paths: np.ndarray  # (draws, times)
    weights: np.ndarray
    log_evidence: float | None = None


class Paths:
    """s = basis · θ, with a flat prior on the first two θ, and a standard normal on the others.

    Those are the noise's cosine modes. The likelihood is Σ cᵢ s(tᵢ) − Σ eⱼ exp(s(uⱼ)), for the pairs `exposure`.
    """

    def __init__(self, sigma, stop, times, weights=1.0, exposure=None, modes=30):
        self.sigma, self.stop, self.modes = sigma, stop, modes
        places, self.exposure = even([[0, stop]]) if exposure is None else exposure
        self.pull, self.nodes = (self.basis(times).T * weights).sum(axis=1), self.basis(places)
        self.proper = np.arange(modes + 2) > 1
        start = np.r_[np.log(self.pull[0] / self.exposure.sum()), np.zeros(modes + 1)]
        self.peak = minimize(self.action, start, jac=self.force, hess=self.hessian, method="trust-exact").x
        self.root = np.linalg.inv(np.linalg.cholesky(self.hessian(self.peak)))

    def basis(self, t):
        t, k = np.asarray(t, float)[:, None], np.pi * np.arange(1, self.modes) / self.stop
        noise = np.hstack([t**2 / 2, np.sqrt(2) * (1 - np.cos(k * t)) / k**2]) / np.sqrt(self.stop)
        return np.hstack([np.ones_like(t), t, self.sigma * noise])

    def action(self, theta):
        rates = np.exp(np.minimum(theta @ self.nodes.T, 200))
        return theta**2 @ self.proper / 2 - theta @ self.pull + rates @ self.exposure

    def force(self, theta):
        return theta * self.proper - self.pull + (np.exp(theta @ self.nodes.T) * self.exposure) @ self.nodes

    def hessian(self, theta):
        return np.diag(self.proper) + self.nodes.T * (np.exp(self.nodes @ theta) * self.exposure) @ self.nodes

    def weighed(self, t, size=60_000, seed=0):
        """By importance weights on mirrored draws from a Gaussian."""
        normals = np.random.default_rng(seed).standard_normal((size // 2, self.peak.size))
        normals = normals @ np.linalg.inv(np.linalg.cholesky(normals.T @ normals / len(normals))).T
        normals = np.vstack([normals, -normals])
        thetas = self.peak + normals @ self.root
        logs = (normals**2).sum(axis=1) / 2 - self.action(thetas)
        weights = np.exp(logs - logs.max())
        evidence = logs.max() + np.log(2 * np.pi * weights.mean()) + np.log(np.diag(self.root)).sum()
        return self._moments(thetas, weights, t)._replace(log_evidence=evidence)

    def sampled(self, t, chains=100, steps=1500, seed=0):
        """By Metropolis chains, which stay right where the posterior is far from Gaussian."""
        generator, root, centre = np.random.default_rng(seed), self.root, self.peak
        thetas = np.tile(centre, (chains, 1))
        for _ in range(3):  # each round takes its proposal's Gaussian from the round before
            normals, actions, kept = (thetas - centre) @ np.linalg.inv(root), self.action(thetas), []
            for _ in range(steps // 3):
                turn = generator.random((chains, 1)) ** 2
                moved = np.sqrt(1 - turn**2) * normals + turn * generator.standard_normal(normals.shape)
                proposed = self.action(centre + moved @ root)
                gain = actions - proposed + (moved**2 - normals**2).sum(axis=1) / 2
                taken = np.log(generator.random(chains)) < gain
                normals[taken], actions[taken] = moved[taken], proposed[taken]
                kept.append(thetas := centre + normals @ root)
            draws = np.concatenate(kept[len(kept) // 4 :])
            centre, root = draws.mean(axis=0), np.linalg.cholesky(np.cov(draws.T)).T
        return self._moments(draws, np.ones(len(draws)), t)

    def _moments(self, thetas, weights, t):
        paths, weights = thetas @ self.basis(t).T, weights / weights.sum()
        mean = weights @ paths
        return Moments(mean, weights @ (paths - mean) ** 2, weights @ np.exp(paths), paths, weights)


def even(intervals, cells=CELLS):
    """A unit exposure over the intervals, by the midpoint rule."""
    each = max(cells // len(intervals), 1)
    starts, widths = np.asarray(intervals, float)[:, :1], np.diff(intervals) / each
    return (starts + widths * (np.arange(each) + 0.5)).ravel(), np.repeat(widths, each)
