"""Events under a sigma that varies: the tuned path, on the clock on which sigma is constant."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import MLCurve
from bftsym.runtime.model.local_sigma import LocalSigma
from bftsym.runtime.observations.likelihood import Observations, Steps
from bftsym.runtime.solvers.events import EventSolver
from bftsym.runtime.solvers.solver import Guess


class ClockedSolver(EventSolver):
    local: LocalSigma

    def __init__(self, data: Observations, local: LocalSigma, rough: Guess) -> None:
        super().__init__(_on_clock(data, local))
        self.local, self._probes, self._rough = local, data.probes, rough

    def guess(self) -> Guess:
        return self._rough

    def probes(self) -> Floats:
        return self._probes

    def on_own_clock(self, offsets: Floats) -> Floats:
        return self.local.rising_clock(offsets)

    def in_real_time(self, curve: MLCurve) -> "RealCurve":
        return RealCurve(curve, self.local)


@dataclass(frozen=True, eq=False)
class RealCurve:
    """A curve on that clock, as a `Curve` in real time."""

    curve: MLCurve
    local: LocalSigma

    @property
    def sigma(self) -> float:
        return self.curve.sigma

    def at(self, offsets: Floats) -> Floats:
        return self.curve.at(self.local.clock(offsets))

    def table(self) -> tuple[Floats, Floats]:
        u, s = self.curve.table()
        return self.local.real_time(u), s

    def speed(self) -> float:
        mesh = self.curve.mesh
        lengths = self.sigma * mesh.widths * np.sqrt(self.curve.weights[:, 1])  # in τ
        return float(np.quantile(lengths / np.maximum(np.diff(self.local.real_time(mesh.edges)), 1e-300), 0.9))

    def nu(self) -> float:
        return self.curve.nu()


def _on_clock(data: Observations, local: LocalSigma) -> Observations:
    """Events move to u(t), and what is per unit of time is divided by g²."""

    def moved(times: Any) -> Floats:
        return local.clock(times - data.t_start)

    def per_reading(steps: Steps) -> Steps:
        knots = np.union1d(steps.knots, local.knots)
        u, heights = local.clock(knots), steps.at(knots[:-1]) / local.squares_at(knots[:-1])
        wide = u[1:] > u[:-1]
        return Steps(np.append(u[:-1][wide], u[-1]), heights[wide])

    exposure = per_reading(data.exposure)
    return replace(
        data,
        t_start=0.0,
        t_stop=float(exposure.knots[-1]),
        intervals=moved(data.intervals),
        times=moved(data.times),
        exposure=exposure,
        spread=data.spread and per_reading(data.spread),
        tick=data.tick * float(local.squares_at(data.times[-1:] - data.t_start)[0]),
    )
