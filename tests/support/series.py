"""Series from SciPy's distributions, and their posterior from its definition. It shares no code with the package."""

import warnings

import numpy as np
from scipy import linalg, special, stats

import bftsym

# For each likelihood: values for its symbols, and the distribution of y given s and those.
LAWS = {
    "gaussian": ({"sd": 0.7}, lambda s, sd: stats.norm(s, sd)),
    "student": ({"scale": 0.5, "df": 4.0}, lambda s, scale, df: stats.t(df, s, scale)),
    "binomial": ({"n": 3}, lambda s, n: stats.binom(n, special.expit(s))),
    "poisson": ({"exposure": 2.0}, lambda s, exposure: stats.poisson(exposure * np.exp(s))),
    "negative_binomial": (
        {"exposure": 5.0, "size": 3.0},
        lambda s, exposure, size: stats.nbinom(size, size / (size + exposure * np.exp(s))),
    ),
    "gamma": ({"shape": 2.5}, lambda s, shape: stats.gamma(shape, scale=np.exp(s) / shape)),
    "variance": ({}, lambda s: stats.norm(0, np.exp(s / 2))),
}
QUANTITIES = {"binomial": special.expit, "variance": lambda s: np.exp(s / 2), "gaussian": np.array, "student": np.array}


def quantity(name):
    return QUANTITIES.get(name, np.exp)


def drawn(name, s, generator, **given):
    symbols, law = LAWS[name]
    return law(s, **symbols | given).rvs(random_state=generator).astype(float)


def log_density(name, y, s, **given):
    symbols, law = LAWS[name]
    frozen = law(s, **symbols | given)
    return frozen.logpmf(y) if hasattr(frozen.dist, "pmf") else frozen.logpdf(y)


def quietly(*arguments, **options):
    """A fit whose warnings are only in its `warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bftsym.AccuracyWarning)
        return bftsym.estimate_series(*arguments, **options)


def on_a_grid(logs, t, grid, sigma, memory=None, baseline=0.0):
    """The marginals as (times, grid) and the log evidence, from each time's log likelihood on an even grid in s."""
    spacing, tops = grid[1] - grid[0], logs.max(axis=1)
    factors, moves = np.exp(logs - tops[:, None]), {}
    for step in set(np.diff(t).tolist()):
        kept = np.exp(-step / memory) if memory else 1.0
        sd = sigma * np.sqrt(memory * (1 - kept**2) / 2 if memory else step)
        moves[step] = stats.norm.pdf(grid[:, None], baseline + kept * (grid - baseline), sd) * spacing
    past = [factors[0] * (stats.norm.pdf(grid, baseline, sigma * np.sqrt(memory / 2)) if memory else 1)]
    future, total = [np.ones(grid.size)], tops.sum()
    for i, (step, back) in enumerate(zip(np.diff(t).tolist(), np.diff(t)[::-1].tolist(), strict=True)):
        total += np.log(past[-1].sum())
        past.append(factors[i + 1] * (moves[step] @ (past[-1] / past[-1].sum())))
        future.append((factors[-1 - i] * future[-1] / future[-1].max()) @ moves[back])
    marginals = np.array(past) * future[::-1]
    return marginals / marginals.sum(axis=1, keepdims=True), total + np.log(past[-1].sum() * spacing)


def moments(marginals, grid):
    mean = marginals @ grid
    return mean, (marginals * (grid - mean[:, None]) ** 2).sum(axis=1)


def covariance_of(drift, noise, t, sigma, stationary):
    """Of s at these times; and for a flat start, the paths that cost nothing, as columns."""
    drift, noise = np.array(drift, dtype=float), np.array(noise, dtype=float).reshape(len(drift), -1)
    size, source = len(drift), sigma**2 * noise @ noise.T
    if stationary:
        states = [linalg.solve_continuous_lyapunov(drift, -source)] * len(t)
    else:  # Van Loan's block exponential
        blocks = [linalg.expm(np.block([[-drift, source], [0 * drift, drift.T]]) * (time - t[0])) for time in t]
        states = [block[size:, size:].T @ block[:size, size:] for block in blocks]
    covariance = np.zeros((len(t), len(t)))
    for i, j in zip(*np.triu_indices(len(t)), strict=True):
        covariance[i, j] = covariance[j, i] = (linalg.expm(drift * (t[j] - t[i])) @ states[i])[0, 0]
    return covariance, np.array([linalg.expm(drift * (time - t[0]))[0] for time in t])[:, : size * (not stationary)]


def gaussian_posterior(y, variances, covariance, free):
    """The mean, the covariance and the log evidence for normal noise; NaN marks a time without a value."""
    seen = ~np.isnan(y)
    inverse = np.linalg.inv(
        total := covariance[np.ix_(seen, seen)] + np.diag(np.broadcast_to(variances, y.shape)[seen])
    )
    gain, information = covariance[:, seen] @ inverse, free[seen].T @ inverse @ free[seen]
    start = np.linalg.solve(information, free[seen].T @ inverse @ y[seen])
    rest, lever = y[seen] - free[seen] @ start, free - gain @ free[seen]
    spread = covariance - gain @ covariance[seen] + lever @ np.linalg.solve(information, lever.T)
    logs = np.linalg.slogdet(2 * np.pi * total)[1] + np.linalg.slogdet(information / (2 * np.pi))[1]
    return free @ start + gain @ rest, spread, -(logs + rest @ inverse @ rest) / 2


def by_sampling(name, y, covariance, free, generator, draws=200_000, **given):
    """The mean, the variance and the log evidence, by importance sampling about a Gaussian that is matched in turns."""
    centre, width, step = np.zeros(y.size), np.ones(y.size), 1e-4
    for _ in range(60):  # Newton's method, with derivatives by differences
        low, middle, high = (log_density(name, y, centre + shift, **given) for shift in (-step, 0, step))
        width = step**2 / np.maximum(2 * middle - low - high, 0.02 * step**2)
        pseudo = centre + width * (high - low) / (2 * step)
        mean, spread, evidence = gaussian_posterior(pseudo, width, covariance, free)
        centre += (mean - centre).clip(-1, 1)
    values, axes = np.linalg.eigh(spread)
    scores = generator.standard_normal((draws // 2, y.size)) * np.sqrt(values.clip(0))
    paths = mean + np.r_[scores, -scores] @ axes.T
    logs = (log_density(name, y, paths, **given) - stats.norm.logpdf(pseudo, paths, np.sqrt(width))).sum(axis=1)
    weights = special.softmax(logs)
    mean = weights @ paths
    return mean, weights @ (paths - mean) ** 2, evidence + special.logsumexp(logs) - np.log(draws)
