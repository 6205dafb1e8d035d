"""What the sampler returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from bftsym.runtime.arrays import Floats

Value = TypeVar("Value", Floats, float)

MIN_ESS = 200
MAX_RHAT = 1.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Draws(Generic[Value]):
    """Draws and their cumulants: arrays that follow `t` from `sample`, numbers from `sample_field`.

    Attributes:
        t, ml: The output times and the ML curve there; 0 for `sample_field`.
        log_rate: The draws, as (draws, times), chain after chain.
        mean, variance, third_cumulant, fourth_cumulant: Of the draws.
        mean_error, variance_error, third_cumulant_error, fourth_cumulant_error: Their standard errors, which allow
            for autocorrelation.
        ess, rhat: The effective sample size and split R-hat, each the worse of the mean's and the variance's.
        mesh_bias: An estimated bound on max(mean bias / sd, relative variance bias).
        step_bias: The share of the variance that implicit Euler's step loses; 0 by default.
        scheme, step, chains, nodes: The scheme, implicit Euler's step, and the numbers of chains and of mesh nodes.
        acceptance: The share of Crank–Nicolson's fresh proposals that were accepted.
        notes: What was inferred about the events, or left out.
    """

    t: Value
    ml: Value
    log_rate: Floats
    mean: Value
    variance: Value
    third_cumulant: Value
    fourth_cumulant: Value
    mean_error: Value
    variance_error: Value
    third_cumulant_error: Value
    fourth_cumulant_error: Value
    ess: Value
    rhat: Value
    mesh_bias: float
    step_bias: float
    scheme: str
    step: float | None
    acceptance: float | None
    chains: int
    nodes: int
    notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each reason to doubt the standard errors."""
        found = []
        ess, rhat = np.min(self.ess), np.max(self.rhat)
        if not (ess >= MIN_ESS and rhat <= MAX_RHAT):
            found.append(
                f"the effective sample size is {ess:.0f} and R-hat is {rhat:.3f}; the standard errors need at least "
                f"{MIN_ESS} and at most {MAX_RHAT}, so raise draws"
            )
        if self.mesh_bias > 1 / np.sqrt(np.max(self.ess)):
            found.append(f"the mesh's bias, up to {self.mesh_bias:.2g}, may exceed the standard errors; lower mesh_tol")
        if self.step_bias > np.min(self.variance_error / self.variance):
            found.append(
                f"implicit Euler's step lowers the variance by up to {self.step_bias:.2%}, more than its standard "
                'error; lower step, or use scheme="crank-nicolson"'
            )
        return tuple(found)

    def __repr__(self) -> str:
        values = f"at {self.log_rate.shape[1]} times"
        if np.ndim(self.mean) == 0:
            values = (
                f"of x(0), mean {self.mean:.5g} ± {self.mean_error:.2g}, "
                f"variance {self.variance:.5g} ± {self.variance_error:.2g}"
            )
        return f"Draws({len(self.log_rate)} {values}, ESS {np.min(self.ess):.0f}, R-hat {np.max(self.rhat):.3f})"
