"""The two ways to advance a chain, each set up for one lattice."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bftsym.runtime.arrays import Floats
from bftsym.sampler import kernels
from bftsym.sampler.gaussian import factor, fit_reference, partition, solve, variances
from bftsym.sampler.lattice import Lattice

PILOT_SWEEPS = 200
MAX_SWEEPS = 16
SMALL_LATTICE = 1000  # nodes
DEFAULT_STEP_BIAS = 0.01
MAX_STEPS = 1_000_000  # of implicit Euler between draws


@dataclass(frozen=True, eq=False)
class Scheme:
    """A chain's state is y = x − centre at every node."""

    centre: Floats
    start: Callable[[np.random.Generator], Floats]
    advance: Callable[[Floats, np.random.Generator, Floats], object]  # (y, generator, draws to fill)
    work: int  # node updates per draw
    acceptance: float | None = None
    step: float | None = None
    step_bias: float = 0.0


def crank_nicolson(lattice: Lattice, table: Floats, generator: np.random.Generator) -> Scheme:
    """A pilot run fixes each block's boldness and the sweeps per draw, so the chains themselves never adapt."""
    sites, misfit = fit_reference(lattice, table)
    blocks = partition(lattice.link, sites.curvature, misfit)
    start = _starter(lattice, sites)
    y, pilot = start(generator), np.empty((1, 0))

    def accepted(boldness: Floats, sweeps: int) -> Floats:
        return kernels.crank_nicolson(sites, blocks, boldness, sweeps, lattice.outputs[:0], y, generator, pilot)

    half = np.full(len(blocks.bounds), 0.5)
    accepted(half, PILOT_SWEEPS // 4)
    acceptance = accepted(np.ones(half.size), PILOT_SWEEPS) / PILOT_SWEEPS
    boldness = np.clip(acceptance**2, 0.1, 0.97)
    # A small lattice has few events, and so the heaviest tails; but there sweeps are cheap.
    weak = max(float(np.quantile(acceptance, 0.1)), 0.1)
    sweeps = min(round(max(weak**-3, SMALL_LATTICE * (1 - weak) / y.size)), MAX_SWEEPS)

    def advance(y: Floats, generator: np.random.Generator, draws: Floats) -> object:
        return kernels.crank_nicolson(sites, blocks, boldness, sweeps, lattice.outputs, y, generator, draws)

    return Scheme(sites.centre, start, advance, sweeps * blocks.spread.size, acceptance=float(acceptance.mean()))


def implicit_euler(lattice: Lattice, table: Floats, alpha: float, step: float | None) -> Scheme:
    """The paper's scheme with the step Δu = step/α; by default the step that lowers the variance by 1%."""
    sites, _ = fit_reference(lattice, table)

    def variance(inertia: float) -> Floats:
        return variances(lattice.link, sites.curvature + inertia * alpha * lattice.length)[lattice.outputs]

    def bias(step: float) -> float:
        """A mode that decays at the rate ω has the variance 1/ω − 1/(ω + 2/Δu)."""
        return float(np.max(variance(2 / step) / variance(0)))

    if step is None:
        step = math.exp(brentq(lambda log_step: bias(math.exp(log_step)) - DEFAULT_STEP_BIAS, -200, 200))
    relaxation = float(np.max(variance(0) / variance(1e-6) - 1)) / 1e-6  # ∫ autocorrelation du, in units of 1/α
    if relaxation / step > MAX_STEPS:
        raise ValueError(
            f"implicit Euler would take {relaxation / step:.2g} steps of {step:.3g} for each draw; "
            'raise step, or use scheme="crank-nicolson"'
        )
    steps = max(1, math.ceil(relaxation / step))
    inertia = lattice.length * alpha / step
    from_right, _, spread = factor(lattice.link, sites.curvature + inertia, 0, inertia.size)

    def advance(y: Floats, generator: np.random.Generator, draws: Floats) -> None:
        kernels.implicit_euler(sites, inertia, from_right, spread, steps, lattice.outputs, y, generator, draws)
        if not np.isfinite(y).all():
            raise ValueError(f'implicit Euler diverged at step={step:.3g}; lower step, or use scheme="crank-nicolson"')

    start = _starter(lattice, sites)
    return Scheme(sites.centre, start, advance, steps * inertia.size, step=step, step_bias=bias(step))


def _starter(lattice: Lattice, sites: kernels.Sites) -> Callable[[np.random.Generator], Floats]:
    size = sites.centre.size
    from_right, _, spread = factor(lattice.link, sites.curvature, 0, size)

    def start(generator: np.random.Generator) -> Floats:
        """A draw from the reference, shrunk if it has strayed up a wall of the potential."""
        y = solve(from_right, spread, np.zeros(size), generator.standard_normal(size))
        while lattice.site_action(sites.table, sites.centre + y).max() > 50 and y.any():
            y /= 2
        return y

    return start
