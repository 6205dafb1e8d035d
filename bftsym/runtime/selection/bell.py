"""Whether a density is best described as a bell curve times exp(s), and the curve that fits."""

import math
from dataclasses import replace

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.maximum import maximise
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.profile import best_fit
from bftsym.runtime.model.bell import Bell, log_shape, nodes_for
from bftsym.runtime.observations.events import Events
from bftsym.runtime.settings import Settings

FEWEST_SAMPLES, MOST_SAMPLES = 20, 5000  # past the second, as many quantiles stand for them
PRIOR_SDS = np.array([1.0, 1.0, 2.0])  # of the centre in widths, of the log width, and of the log degrees of freedom
LOWEST, HIGHEST = np.array([-3.0, -2.0, math.log(0.5)]), np.array([3.0, 2.0, math.log(200)])
BELL_CHARGE = 1.0  # nats


def with_bell(model: Model, settings: Settings) -> Model:
    """Only where the prior and sigma are both left to the evidence."""
    samples, free = model.source, settings.choice("prior") == settings.method == "auto" and not settings.given_sigma
    if not (free and model.is_density and isinstance(samples, Events) and samples.count >= FEWEST_SAMPLES):
        return model
    if len(samples.intervals) > 1 or settings.adaptive is True or not (found := _fitted(samples)):
        return model
    bell, log_volume = found
    own = replace(model, bell=bell)
    gain = best_fit(own.observations).log_evidence + log_volume - best_fit(model.observations).log_evidence
    return own if gain > BELL_CHARGE else model


def _fitted(samples: Events) -> tuple[Bell, float] | None:
    """The most likely curve within the bounds, and ln of Laplace's integral over its parameters."""
    stride = 1 + samples.count // MOST_SAMPLES
    x, bounds = samples.times[stride // 2 :: stride] - samples.t_start, samples.intervals[0] - samples.t_start
    low, centre, high = np.quantile(x, [0.25, 0.5, 0.75])
    if not (width := (high - low) / 1.4) > 2 * (samples.resolution or 0.0):
        return None
    nodes = nodes_for(centre, width, bounds)
    middles, lengths = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)

    def log_likelihood(points: Floats) -> Floats:
        own = centre + width * points[:, :1], width * np.exp(points[:, 1:2]), np.exp(points[:, 2:])
        totals = np.exp(log_shape(middles, *own)) @ lengths
        return np.asarray(samples.count * (log_shape(x, *own).mean(axis=1) - np.log(totals)))

    point, _, curvature = maximise(log_likelihood, np.array([0.0, 0.0, 2.0]), LOWEST, HIGHEST, 0.01)
    bends, axes = np.linalg.eigh(curvature * np.outer(PRIOR_SDS, PRIOR_SDS))
    bends = 1 + np.maximum(bends, 0)
    root = np.array([width, 1, 1])[:, None] * PRIOR_SDS[:, None] * axes / np.sqrt(bends)
    bell = Bell(centre + width * point[0], width * math.exp(point[1]), math.exp(point[2]), root, bounds)
    return bell, -float(np.log(bends).sum() + (point[:2] / PRIOR_SDS[:2]) @ (point[:2] / PRIOR_SDS[:2])) / 2
