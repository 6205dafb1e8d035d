"""A prior is a linear SDE: two matrices, from which its steps, its start and its scales follow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, real_array

MAX_COMPONENTS = 3
TAYLOR_TERMS, TAYLOR_REACH = 18, 0.25  # of exp(drift h), and the largest h × rate that they take to round-off
MIN_RELATIVE_DECAY = 1e-7  # of the fastest rate: a slower decay is round-off, and no decay
STATIONARY_DECAY_TIMES = 40.0  # decay times, after which the state is stationary to round-off
MAX_GROWTH_TIMES = 5.0  # growth times, past which an unstable prior says nothing of sigma's scale


class Prior:
    """The prior dy = drift · y dt + σ noise dW on a state y of one to three components, with s = baseline + y[0].

    Args:
        drift: A square matrix, in the unit of the times. If it is stable, y starts from its stationary distribution.
            Otherwise y starts flat, and there is no baseline.
        noise: One number for each component; or a row for each, with a column for each independent noise.

    >>> matern = Prior([[0, 1], [-0.01, -0.2]], [0, 1])  # s″ + 2λ s′ + λ² s = σ × noise, with λ = 0.1
    """

    def __init__(self, drift: Any, noise: Any) -> None:
        self.drift, self.noise = np.atleast_2d(real_array(drift, "drift")).copy(), real_array(noise, "noise").copy()
        size = len(self.drift)
        if self.drift.shape != (size, size) or not 1 <= size <= MAX_COMPONENTS:
            raise ValueError(
                f"drift must be a square matrix of 1 to {MAX_COMPONENTS} rows, not of shape {self.drift.shape}"
            )
        if self.noise.ndim > 2 or len(self.noise) != size:
            raise ValueError(f"noise must have {size} entries, one for each row of drift, not {self.noise.shape}")
        if not (np.isfinite(self.drift).all() and np.isfinite(self.noise).all()):
            raise ValueError("drift and noise must be finite; correct the entries that are NaN or infinite")
        self.drift.flags.writeable = self.noise.flags.writeable = False

    def __repr__(self) -> str:
        return f"Prior({self.drift.tolist()}, {self.noise.tolist()})"


@dataclass(frozen=True, eq=False)
class Process:
    """A `Prior` as the solver takes it."""

    name: str
    matrices: Prior
    has_memory: bool = False  # whether the drift is per `memory`, which is then a parameter
    papers: bool = False  # whether a log rate also drifts by −σ²/2, which keeps the mean rate, as in the paper
    charge: float = 0.0  # nats by which it must lead the paper's prior, for "auto" to take it

    def __post_init__(self) -> None:
        responses = self._observed @ self._noise
        if not responses.any():
            raise ValueError("the prior's noise never reaches s, its first component; check drift and noise")
        scales = abs(self._observed).max(axis=0)
        scaled = self._observed / np.where(scales > 0, scales, 1)
        if (
            not self.stationary
            and np.linalg.matrix_rank(scaled / (abs(scaled).max(axis=1)[:, None] + 1e-300)) < self.size
        ):
            raise ValueError("some component of this prior never acts on s, so no data fix its flat start; remove it")

    @property
    def size(self) -> int:
        return len(self.matrices.drift)

    @cached_property
    def stationary(self) -> bool:
        return bool(self._eigenvalues.real.max() < -MIN_RELATIVE_DECAY * self._fastest)

    @cached_property
    def degree(self) -> int:
        """How many times the noise is integrated on its way to s: 1 for a rough path, 2 for one with a slope."""
        return int(np.flatnonzero((self._observed @ self._noise).any(axis=1))[0]) + 1

    @property
    def power(self) -> int:
        """Sigma's own prior is flat in σ^(1/power). Without a stationary variance, that is flat in 1/τ."""
        return 1 if self.stationary else self.degree

    @property
    def has_level(self) -> bool:
        """Whether adding a constant to s costs nothing."""
        return not self.matrices.drift[:, 0].any()

    def speed(self, sigma: Any, information: Any) -> Any:
        """1/τ = (σ²α)^(1/(2 degree)) where the data bring the information α in a unit of time, were there no drift."""
        return (np.square(sigma) * (self._gain * information)) ** (0.5 / self.degree)

    def sigma_for(self, speed: Any, information: float) -> Any:
        return speed**self.degree / math.sqrt(self._gain * information)

    def own_speed(self, memory: float) -> float:
        """The fastest rate at which the drift alone moves the state."""
        return self._fastest / memory

    def variance(self, span: float, memory: float) -> float:
        """Of s at σ = 1, so long after the state was known."""
        growth = float(self._eigenvalues.real.max())
        span = min(span, MAX_GROWTH_TIMES * memory / growth) if growth > 0 else span
        return float(self.transitions(np.array([span]), np.array([memory]))[1][0, 0, 0, 0])

    def transitions(self, steps: Floats, memories: Floats) -> tuple[Floats, Floats]:
        """A and Q at σ = 1, as (memories, steps + 1, size, size). The last is the step from nothing to the start."""
        a, q = np.zeros((2, memories.size, steps.size + 1, self.size, self.size))
        with np.errstate(over="ignore", invalid="ignore"):
            a[:, :-1], q[:, :-1] = self._exponentials(steps / memories[:, None])
        q[:, -1] = self._stationary_covariance
        q *= memories[:, None, None, None]
        if not self.stationary and not abs(q).max() < 1e250:
            raise ValueError(
                f"this prior's drift is unstable, and overflows in a step of {steps.max():g}; check its unit"
            )
        return a, q

    def _exponentials(self, h: Floats) -> tuple[Floats, Floats]:
        """A = exp(F h) and Q = ∫A n nᵀAᵀ dh by their Taylor series, which keep every digit of a short step's Q; then a
        long step by doubling, A → A² and Q → Q + A Q Aᵀ."""
        drift, rate, series = self.matrices.drift, self._fastest, self._taylor
        if self.size == 1 and rate:
            exponent = drift * h[..., None, None]
            return np.exp(exponent), series[1, 0] * np.expm1(2 * exponent) / (2 * drift)
        doublings = np.ceil(np.log2(np.maximum(rate * h / TAYLOR_REACH, 1))).astype(np.int32) if rate else 0
        short, powers = np.ldexp(h, -doublings).ravel() if rate else h.ravel(), np.ones((series.shape[1], h.size))
        for k in range(1, len(powers)):
            powers[k] = powers[k - 1] * ((rate or 1.0) * short)
        a, q = (
            (own.T @ terms).reshape(*h.shape, *drift.shape)
            for own, terms in zip((powers, powers * short), series, strict=True)
        )
        for done in range(np.max(doublings, initial=0)):
            own = doublings > done
            a[own], q[own] = a[own] @ a[own], q[own] + a[own] @ q[own] @ a[own].swapaxes(-1, -2)
        return a, q

    @cached_property
    def _taylor(self) -> Floats:
        """The coefficients of A and of Q/h, as (2, powers, size²). They are per 1/rate, lest the powers underflow."""
        drift, unit = self.matrices.drift, self._fastest or 1.0
        of_a, of_q = [np.eye(self.size)], [self._noise @ self._noise.T]
        for k in range(1, TAYLOR_TERMS if self._fastest else 2 * self.size - 1):
            of_a.append(drift @ of_a[-1] / (unit * k))
            of_q.append((drift @ of_q[-1] + of_q[-1] @ drift.T) / (unit * (k + 1)))
        return np.array([of_a, of_q]).reshape(2, len(of_a), -1)

    @cached_property
    def _stationary_covariance(self) -> Floats:
        if not self.stationary:
            return np.zeros((self.size, self.size))
        return self._exponentials(np.array([STATIONARY_DECAY_TIMES / -self._eigenvalues.real.max()]))[1][0]

    @cached_property
    def _eigenvalues(self) -> np.ndarray:
        nilpotent = not np.linalg.matrix_power(self.matrices.drift, self.size).any()
        return np.zeros(self.size) if nilpotent else np.linalg.eigvals(self.matrices.drift)

    @cached_property
    def _fastest(self) -> float:
        return float(abs(self._eigenvalues).max())

    @cached_property
    def _noise(self) -> Floats:
        return self.matrices.noise.reshape(self.size, -1)

    @cached_property
    def _observed(self) -> Floats:
        """Row k gives the kth derivative of s from the state."""
        return np.array([np.linalg.matrix_power(self.matrices.drift, k)[0] for k in range(self.size)])

    @cached_property
    def _gain(self) -> float:
        return float(np.square(self._observed[self.degree - 1] @ self._noise).sum())


# The charges are from `python -m benchmarks priors`, on other seeds, and for a memory from real series of counts.
NAMED_PRIORS = {
    process.name: process
    for process in (
        Process("brownian", Prior([[0]], [1]), papers=True),
        Process("smooth", Prior([[0, 1], [0, 0]], [0, 1]), charge=0.5),
        Process("reverting", Prior([[-1]], [1]), has_memory=True, charge=1.5),
    )
}
PAPERS = NAMED_PRIORS["brownian"]


def process_of(prior: "str | Prior") -> Process:
    return Process("custom", prior) if isinstance(prior, Prior) else NAMED_PRIORS[prior]
