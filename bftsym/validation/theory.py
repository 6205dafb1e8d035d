"""The theory's side of a comparison: freshly generated code, and the size of the order that it leaves out."""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy
from scipy.special import binom

import bftsym
from bftsym.codegen.module import module_source
from bftsym.runtime.arrays import Floats
from bftsym.sampler.draws import Draws
from bftsym.sampler.field import Shape
from bftsym.symbolic.potential import POISSON
from bftsym.validation.claims import Claim

Fault = Mapping[tuple[int, int, int], float]  # a factor for each term (n, a, b)

CUMULANT_NAMES = "mean", "variance", "third cumulant", "fourth cumulant"
PHI_RADIUS = 12  # of φ, in τ
DECAY_RATES = 0.5, 1, 2  # per τ
MIN_PHI = -0.9  # a constant φ of −1 has no finite variance


class Theory:
    """Cumulants 1 to 4 of x(0) from the code that `bftsym generate --shape` prints, with terms rescaled by `fault`."""

    def __init__(self, order: int, potential: str = POISSON, fault: Fault | None = None) -> None:
        self.order, self.potential = order, potential
        self._of_samples = _generated(order, potential, tuple((fault or {}).items()))

    def cumulants(self, nu: float, phi: Shape = np.zeros_like, dz: float = 0.05) -> Floats:
        """The filters' dz² error is extrapolated away."""
        samples = phi(centred_grid(2 * round(PHI_RADIUS / dz / 2), dz))
        return (4 * self._of_samples(nu, samples, dz) - self._of_samples(nu, samples[::2], 2 * dz)) / 3

    def claims(self, label: str, draws: Draws[float], nu: float, phi: Shape = np.zeros_like) -> list[Claim]:
        return compare(label, self.cumulants(nu, phi), next_order(self.order, self.potential, nu, phi), draws)


@lru_cache(maxsize=16)
def _generated(order: int, potential: str, fault: tuple[Any, ...]) -> Callable[[float, Floats, float], Floats]:
    names: dict[str, Any] = {"__name__": "fresh"}
    exec(module_source(order, potential, shape=True, scale=dict(fault), parts=["shape"]), names)
    # For a few calls, the interpreter is much quicker than numba's compiler.
    names.update({name: value.py_func for name, value in names.items() if hasattr(value, "py_func")})
    return names["cumulants_of_shape"]


def centred_grid(half: int, dz: float) -> Floats:
    """2 · half + 1 points, dz apart, with 0 in the middle."""
    return np.linspace(-half * dz, half * dz, 2 * half + 1)


def compare(label: str, theory: Floats, allowance: Floats, draws: Draws[Any]) -> list[Claim]:
    """One claim for each of the first cumulants of x, from draws at a single time."""
    measured = np.ravel([draws.mean - draws.ml, draws.variance, draws.third_cumulant, draws.fourth_cumulant])
    errors = np.ravel([draws.mean_error, draws.variance_error, draws.third_cumulant_error, draws.fourth_cumulant_error])
    slack = allowance + draws.mesh_bias * measured[1] ** (np.arange(1, 5) / 2)
    rows = zip(CUMULANT_NAMES, theory, measured, errors, slack, strict=True)
    return [Claim(f"{label}: {name}", value, seen, error, allowed) for name, value, seen, error, allowed in rows]


def next_order(order: int, potential: str, nu: float, phi: Shape) -> Floats:
    """The size of what `order` leaves out of each cumulant, through ν^(order + 1).

    A constant φ turns νᵃ into νᵃ (1 + φ)^(−a/2), of which the series keeps the powers φᵇ with a + b/2 ≤ order. All
    higher powers count, since for φ < 0 they share one sign. For a φ that varies, that remainder is averaged under
    exponentials as wide as the widest and the narrowest kernels, and the largest average stands.
    """
    z = centred_grid(1200, PHI_RADIUS / 1200)
    values = np.maximum(phi(z), MIN_PHI)
    total, coefficients = np.zeros(4), np.abs(flat_coefficients(order + 1, potential))
    for a in range(1, order + 2):
        kept = sum(binom(a / 2 + b - 1, b) * (-values) ** b for b in range(2 * (order - a) + 1))
        remainder = np.abs((1 + values) ** (-a / 2) - kept)
        size = max(np.average(remainder, weights=np.exp(-decay * np.abs(z))) for decay in DECAY_RATES)
        total += coefficients[:, a] * nu**a * size
    return total


@cache
def flat_coefficients(order: int, potential: str) -> Floats:
    """Row n − 1 holds cumulant n on a flat curve, by power of ν."""
    derivation = bftsym.derive(order, potential)
    series = [sympy.Poly(derivation.cumulant(n), bftsym.nu) for n in range(1, 5)]
    return np.array([[cumulant.nth(a) for a in range(order + 1)] for cumulant in series], dtype=float)
