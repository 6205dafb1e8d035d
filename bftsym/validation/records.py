"""The paper's numerical experiment: a record whose true rate is 1 at its centre, and its ML curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve, ml_curve
from bftsym.runtime.observations.events import Events
from bftsym.sampler.simulation import Simulation, simulate_events

PAPER_SIGMA = 0.02
PAPER_LENGTH = 10  # in τ
PATH_CELLS = 1000  # of the true path


@dataclass(frozen=True)
class Record:
    sigma: float
    truth: Simulation

    @classmethod
    def draw(cls, sigma: float, length: float, generator: np.random.Generator) -> "Record":
        """A record of `length` times τ = 1/σ."""
        return cls(sigma, simulate_events(sigma, 1.0, length / sigma, generator, anchor=0.5, cells=PATH_CELLS))

    @property
    def duration(self) -> float:
        return float(self.truth.t[-1])

    @property
    def centre(self) -> float:
        return self.duration / 2

    @cached_property
    def curve(self) -> MLCurve:
        events = Events(self.truth.events, 0.0, self.duration, np.array([[0, self.duration]]))
        return ml_curve(events.observations(), self.sigma, step=0.2)

    @cached_property
    def alpha(self) -> float:
        return float(self.ml_rate(np.zeros(1))[0])

    @property
    def nu(self) -> float:
        return self.sigma / (2 * np.sqrt(self.alpha))

    def ml_rate(self, lag: Floats) -> Floats:
        return np.exp(self.curve.log_rate(self.centre + lag))

    def true_rate(self, lag: Floats) -> Floats:
        return np.exp(np.interp(self.centre + lag, self.truth.t, self.truth.log_rate))

    def phi(self, z: Floats) -> Floats:
        return self.ml_rate(z / (self.sigma * np.sqrt(self.alpha))) / self.alpha - 1
