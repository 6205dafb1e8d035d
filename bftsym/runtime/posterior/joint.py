"""How s at one time goes with s at another, under the Brownian prior.

A Gaussian Markov process that moves by σ dW and has the variance v(t), has the correlation exp(−∫σ² dt/2v). With the
posterior's own variance in place of Laplace's, that keeps the spread of differences right at short lags and at long.
"""

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel
from bftsym.runtime.observations.likelihood import Observations
from bftsym.runtime.posterior.loops import expand
from bftsym.runtime.posterior.marginals import shipped_loops
from bftsym.runtime.posterior.refinement import coarse_curve

CORRELATION_TOL = 1e-2  # of the mesh: Monte Carlo noise is larger


def markov_scores(
    data: Observations, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Standard normals as (times, size), at sorted and distinct times."""
    curve = coarse_curve(data, sigma, CORRELATION_TOL)
    knots = np.union1d(curve.mesh.edges, offsets)
    laplace, widths = expand(shipped_loops(1), curve, knots)[0][1, 0, 0], np.diff(knots)
    # Two neighbours are tied by a spring of variance σ²τ sinh(h/τ); with their own variances, that fixes the rest.
    lengths = np.clip(sigma * widths * np.sqrt(curve.weights[curve.mesh.cells_of(knots[:-1]), 1]), 1e-9, 100)
    spring = sigma**2 * widths * np.sinh(lengths) / lengths
    decay = np.r_[0, np.cumsum(np.arcsinh(spring / (2 * np.sqrt(laplace[1:] * laplace[:-1]))))]
    places = np.searchsorted(knots, offsets)
    shares = laplace[places] / variance
    return chained(np.diff(decay[places]) * (shares[1:] + shares[:-1]) / 2, size, rng)


def chained(decays: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Standard normals as (times, size), each with the correlation exp(−decay) to the one before it."""
    scores = rng.standard_normal((decays.size + 1, size))
    _chain(scores, np.exp(-decays))
    return scores


@kernel
def _chain(scores: Floats, correlations: Floats) -> None:
    for time in range(correlations.size):
        kept, fresh = correlations[time], np.sqrt(1 - correlations[time] ** 2)
        for draw in range(scores.shape[1]):
            scores[time + 1, draw] = kept * scores[time, draw] + fresh * scores[time + 1, draw]
