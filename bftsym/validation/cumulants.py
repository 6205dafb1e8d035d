"""The derived cumulants against the sampler, and faults that the same comparisons must catch."""

from dataclasses import dataclass, replace

import numpy as np

from bftsym.api.sampling import sample_field
from bftsym.runtime.arrays import Floats
from bftsym.sampler.diagnostics import summarise
from bftsym.sampler.draws import Draws
from bftsym.sampler.field import Shape
from bftsym.symbolic.potential import POISSON
from bftsym.validation.claims import Claim
from bftsym.validation.run import Run
from bftsym.validation.theory import Fault, Theory


def peak(z: Floats) -> Floats:
    """The cusp that a burst of events leaves in the ML curve."""
    return 0.5 * np.expm1(-4 * np.abs(z))


def ramp(z: Floats) -> Floats:
    return 0.4 * np.tanh(z) + 0.2 * np.tanh(2 * z) ** 2


@dataclass(frozen=True)
class Case:
    name: str
    nu: float
    phi: Shape
    draws: int
    potential: str = POISSON

    def sample(self, run: Run) -> Draws[float]:
        return sample_field(self.nu, self.potential, self.phi, run.size(self.draws), run.generator(self.name))

    def claims(self, draws: Draws[float], order: int, fault: Fault | None = None) -> list[Claim]:
        theory = Theory(order, self.potential, fault)
        return theory.claims(f"{self.name}, order {order}", draws, self.nu, self.phi)


@dataclass(frozen=True)
class Injection:
    """A fault, and the case and order at which its cumulant must fail."""

    name: str
    fault: Fault
    case: Case
    order: int = 2

    def claim(self, draws: Draws[float]) -> Claim:
        (n, _, _), *_ = self.fault
        claim = self.case.claims(draws, self.order, self.fault)[n - 1]
        return replace(claim, name=f"fault: {self.name}", wrong=True)


FLAT = Case("flat, ν = 1", 1.0, np.zeros_like, 160_000)
QUIET_PEAK = Case("peak, ν = 0.02", 0.02, peak, 1_000_000)
NOISY_PEAK = Case("peak, ν = 0.3", 0.3, peak, 500_000)
QUARTIC_RAMP = Case("x²/2 + x³/12 + x⁴/24 on a ramp, ν = 0.1", 0.1, ramp, 600_000, "x^2/2 + x^3/12 + x^4/24")
INJECTIONS = (
    Injection("1/9 replaced by 0", {(2, 2, 0): 0}, FLAT),
    Injection("the third cumulant's −1/3 replaced by 0", {(3, 2, 0): 0}, FLAT),
    Injection("J with its sign flipped", {(2, 1, 1): -1}, QUIET_PEAK),
    Injection("K left out", {(2, 1, 2): 0}, QUIET_PEAK),
    Injection("Eq. (16) left out", {(1, 1, 1): 0, (1, 1, 2): 0}, NOISY_PEAK),
    Injection("k[3,2,1] left out", {(3, 2, 1): 0}, NOISY_PEAK, order=3),
)


def cumulants(run: Run) -> list[Claim]:
    claims = []
    for case in run.track((FLAT, QUIET_PEAK, NOISY_PEAK, QUARTIC_RAMP), "cases"):
        draws = case.sample(run)
        claims += case.claims(draws, 2)[:3] + case.claims(draws, 3)  # the fourth cumulant starts at order 3
        if case is FLAT:
            claims.append(fluctuation_theorem(case.name, draws))
        claims += [injection.claim(draws) for injection in INJECTIONS if injection.case is case]
    return claims


def fluctuation_theorem(label: str, draws: Draws[float]) -> Claim:
    mean, error = mean_of(np.exp(draws.log_rate), draws.chains)
    return Claim(f"{label}: ⟨exp x⟩ = 1", 1.0, mean, error, draws.mesh_bias * (1 + draws.variance))


def mean_of(values: Floats, chains: int) -> tuple[float, float]:
    """The mean of a function of the draws, and its standard error."""
    whole = values.ravel()[: values.size // chains * chains]
    summary = summarise(whole.reshape(chains, -1), whole.size)
    return float(summary[0]), float(summary[4])
