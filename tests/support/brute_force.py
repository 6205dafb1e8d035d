"""The posterior from its definition, on a fixed grid in s and short steps in t. It shares no code with the package."""

import numpy as np

GRID = np.arange(-16, 9, 0.04)


def brute_force(times, sigma, duration, at, intervals=None, tick=0.0, steps=2000):
    """Mean, variance and log evidence. Every time given, and every end of a tick, must be a multiple of the step."""
    dt = duration / steps
    middles = (np.arange(steps) + 0.5) * dt
    observed = np.any([(a < middles) & (middles < b) for a, b in intervals or [(0, duration)]], axis=0)
    counts, exposure = np.zeros(steps + 1), np.convolve(observed * dt, [0.5, 0.5])
    for time in times:
        if tick:
            inside = observed & (abs(middles - time) < tick / 2)
            counts += np.convolve(inside / inside.sum(), [0.5, 0.5])
        else:
            counts[round(time / dt)] += 1
    spread = sigma**2 * dt
    move = np.exp(-((GRID[:, None] - GRID + spread / 2) ** 2) / (2 * spread)) * 0.04 / np.sqrt(2 * np.pi * spread)
    likelihood = np.exp(counts[:, None] * GRID - exposure[:, None] * np.exp(GRID))
    past, future = [likelihood[0]], [np.ones(GRID.size)]
    for step in range(steps):
        past.append(likelihood[step + 1] * (move @ past[-1]))
        future.append((likelihood[steps - step] * future[-1]) @ move)
    marginals = np.array([past[round(t / dt)] * future[steps - round(t / dt)] for t in at])
    marginals /= marginals.sum(axis=1, keepdims=True)
    mean = marginals @ GRID
    return mean, marginals @ GRID**2 - mean**2, np.log(past[-1].sum() * 0.04)


def brute_force_at_points(points, counts, exposures, sigma):
    """The same for counts with mean exposure × exp(s) at a few points, with the mean rate after the variance."""
    likelihood = np.exp(np.outer(counts, GRID) - np.outer(exposures, np.exp(GRID)))
    moves = [
        np.exp(-((GRID[:, None] - GRID + v / 2) ** 2) / (2 * v)) * 0.04 / np.sqrt(2 * np.pi * v)
        for v in sigma**2 * np.diff(points)
    ]
    past, future = [likelihood[0]], [np.ones(GRID.size)]
    for step, move in enumerate(moves):
        past.append(likelihood[step + 1] * (move @ past[-1]))
        future.append((likelihood[-1 - step] * future[-1]) @ moves[-1 - step])
    marginals = np.array(past) * future[::-1]
    marginals /= marginals.sum(axis=1, keepdims=True)
    mean = marginals @ GRID
    return mean, marginals @ GRID**2 - mean**2, marginals @ np.exp(GRID), np.log(past[-1].sum() * 0.04)
