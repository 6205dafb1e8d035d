"""The correlator as a sum over levels: Σₘ |⟨0|x|m⟩|² exp(−(Eₘ − E₀) z), where level m first enters at νᵐ.

Divided by the ground state, the operator becomes the generator ν ∂ₓ² − B(x) ∂ₓ of a diffusion, whose eigenfunctions
Pₘ are polynomials at each order. Count x as of degree 1 and ν as of degree 2: B and Pₘ are lists of homogeneous parts.
"""

from collections.abc import Iterable
from functools import partial, reduce

from bftsym.symbolic.progress import tracked
from bftsym.symbolic.ring import Series, SeriesRing
from bftsym.symbolic.spectrum.operator import Eigenstate
from bftsym.symbolic.symbols import x


def spectral_terms(ring: SeriesRing, taylor: list[Series], order: int, lag: Series) -> dict[int, Series]:
    """For each level m, the polynomial in ν and the lag z that multiplies e^(−mz). The ring must hold x."""
    ground, drift = Eigenstate(ring, taylor, order), _drift(ring, taylor, 2 * order - 2)
    moments = [ground.moment(n) for n in range(2 * order + 1)]

    def mean(polynomial: Series, power: int) -> Series:
        """The ground state's expectation through ν**order, over ν**power."""
        total = sum((c * moments[n] for n, c in ring.split(polynomial, x).items() if n < len(moments)), ring.zero)
        return total % ring.nu ** (order + 1) / ring.nu**power

    terms = {}
    for m in tracked(range(1, order + 1), "levels"):
        parts, rates = _eigenfunction(ring, drift, m, 2 * order - m - 1)
        times = partial(ring.product, order=order - m)
        square = _total(ring, (_convolved(ring, parts, parts, k) for k in range(2 * (order - m) + 1)))
        overlap, norm = mean(ring.from_sympy(x) * _total(ring, parts), m), mean(square, m)
        first = norm % ring.nu
        inverse = decay = ring.zero + 1
        for k in range(order - m, 0, -1):  # 1/(1 + u) and exp(u) in Horner's form
            inverse = 1 - times(norm / first - 1, inverse)
            decay = 1 - times(_total(ring, rates[1:]) * lag, decay) / k
        terms[m] = ring.nu**m * reduce(times, (overlap, overlap, inverse, decay)) / first
    return terms


def _drift(ring: SeriesRing, taylor: list[Series], count: int) -> list[Series]:
    """B = −2ν ψ′/ψ obeys Riccati's equation ν B′ − B²/2 + U = 2νE. Dividing by x drops E, which is not needed."""
    position, variable = ring.from_sympy(x), ring.generators.index(x)
    parts = [position]
    for k in range(1, count + 1):
        parts.append(ring.zero)
        term = (taylor[k + 2] * position ** (k + 2) - _convolved(ring, parts, parts, k) / 2) // position
        while not term.is_zero():
            parts[k] += term
            term = ring.nu * term.derivative(variable) // position
    return parts


def _eigenfunction(ring: SeriesRing, drift: list[Series], m: int, count: int) -> tuple[list[Series], list[Series]]:
    """The parts of Pₘ = xᵐ + ... and of its rate λ in ν P″ − B P′ + λ P = 0, each from its highest power down."""
    position, variable = ring.from_sympy(x), ring.generators.index(x)
    parts: list[Series] = []
    slopes: list[Series] = []
    rates = [ring.zero + m]
    for k in range(count + 1):
        known = ring.split(_convolved(ring, drift, slopes, k) - _convolved(ring, rates, parts, k), x)
        harmonic = ring.split(parts[0], x) if k else {}
        part = above = rate = ring.zero
        for j in range(m + k, -1, -2):
            rest = known.get(j, ring.zero) - (j + 2) * (j + 1) * ring.nu * above - rate * harmonic.get(j, 0)
            if j == m:
                above, rate = ring.zero + int(k == 0), rest
            else:
                above = rest / (m - j)
            part += above * position**j
        parts.append(part)
        slopes.append(part.derivative(variable))
        rates += [rate] if k else []
    return parts, rates


def _convolved(ring: SeriesRing, first: list[Series], second: list[Series], k: int) -> Series:
    """Part k of a product, from the parts that are known."""
    return _total(ring, (first[i] * second[k - i] for i in range(min(k + 1, len(first))) if k - i < len(second)))


def _total(ring: SeriesRing, terms: Iterable[Series]) -> Series:
    return sum(terms, ring.zero)
