"""Dated counts with known parts, and their posterior by importance sampling. It shares no code with the package."""

import warnings

import numpy as np
import pandas as pd

import bftsym

WEEK = np.log([0.7, 1.0, 1.2, 1.25, 1.2, 1.0, 0.8])
WEEK -= WEEK.mean()


def quietly(*arguments, **options):
    """A fit whose warnings are only in its `warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bftsym.AccuracyWarning)
        return bftsym.estimate_counts(*arguments, **options)


def days(size, start="2021-01-04", **options):
    return pd.date_range(start, periods=size, **options)


def clustered(means, generator, size=None):
    """Poisson counts, or negative binomial ones of this size."""
    return generator.poisson(means if size is None else generator.gamma(size, means / size)).astype(float)


def sampled_posterior(y, design, ridge, sigma, generator, rounds=25):
    """The means and variances of s and then of β, for Poisson counts one apart under the paper's prior.

    The proposal is a Gaussian, whose own known variance takes out most of the sampling noise.
    """
    size, steps = y.size, np.diff(np.eye(y.size, y.size + ridge.size), axis=0)
    outputs = np.block([[np.eye(size), design], [np.zeros((ridge.size, size)), np.eye(ridge.size)]])
    precision, drift = steps.T @ steps / sigma**2 + np.diag(np.r_[np.zeros(size), ridge]), -steps.sum(axis=0) / 2
    centre = np.r_[np.full(size, np.log(y.mean())), 0 * ridge]
    for _ in range(50):
        means = np.exp(outputs[:size] @ centre)
        hessian = precision + outputs[:size].T * means @ outputs[:size]
        centre += np.linalg.solve(hessian, outputs[:size].T @ (y - means) - precision @ centre + drift).clip(-1, 1)
    root = np.linalg.cholesky(np.linalg.inv(hessian))
    for batches in (2, rounds):
        sums, excess, top = np.zeros((3, centre.size)), 0.0, None
        for _ in range(batches):
            scores = generator.standard_normal((10_000, centre.size))
            moves = np.r_[scores, -scores] @ root.T
            states, shifts = centre + moves, moves @ outputs.T
            s = (outputs @ centre + shifts)[:, :size]
            logs = (y * s - np.exp(s)).sum(axis=1) - (states @ precision * states).sum(axis=1) / 2 + states @ drift
            logs += np.tile((scores**2).sum(axis=1) / 2, 2)
            weights = np.exp(logs - (top := top or logs.max()))
            sums += [np.full(centre.size, weights.sum()), weights @ shifts, weights @ shifts**2]
            excess += ((shifts**2).mean(axis=0) - ((outputs @ root) ** 2).sum(axis=1)) / batches
        shift = sums[1] / sums[0]
        centre = centre + np.linalg.solve(outputs, shift)
    return outputs @ centre, sums[2] / sums[0] - shift**2 - excess
