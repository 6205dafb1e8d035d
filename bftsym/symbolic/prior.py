"""The prior as data: a linear SDE, from which the line of the graphs and the loop equations follow."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Expr, Symbol

k, z = Symbol("k", real=True), Symbol("z", real=True)


@dataclass(frozen=True)
class Prior:
    """dy = drift · y dt + σ noise dW from a flat start, where the state y holds x and then its derivatives.

    The drift has no time scale of its own, so σ and the rate α alone set τ = (σ²α)^(−1/(2 size)).
    """

    name: str
    drift: tuple[tuple[int, ...], ...]
    noise: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of components of the state."""
        return len(self.noise)

    @cached_property
    def propagator(self) -> Expr:
        """A line in momentum space, in the symbol `k` and in units of τ, without its factor ħ = 1/(ατ)."""
        response = (sympy.I * k * sympy.eye(self.size) - sympy.Matrix(self.drift)).solve(sympy.Matrix(self.noise))[0]
        return 1 / sympy.expand(1 + 1 / (response * response.subs(k, -k)))

    @cached_property
    def _residues(self) -> list[tuple[Expr, Expr]]:
        """The Fourier transform of the propagator, as the pairs (a, λ) of Σ a e^(−λ|z|)."""
        inverse = 1 / self.propagator
        poles = [pole for pole in sympy.roots(inverse, k) if sympy.im(pole) > 0]
        pairs = [(sympy.I / inverse.diff(k).subs(k, pole), -sympy.I * pole) for pole in poles]
        return sorted(((sympy.expand_complex(a), sympy.expand(rate)) for a, rate in pairs), key=str)

    @cached_property
    def variance(self) -> Expr:
        """ν/ħ: the Gaussian variance on a flat curve is ν = variance/(ατ)."""
        return sympy.expand(sum(a for a, _ in self._residues))

    @cached_property
    def line(self) -> Expr:
        """The Gaussian covariance of x(0) and x(z) over ν, in the symbol `z` and in units of τ."""
        waves = sum(a * sympy.exp(-rate * abs(z)) for a, rate in self._residues)
        return sympy.factor_terms(sympy.expand(sympy.re(waves) / self.variance))

    @cached_property
    def decay(self) -> Expr:
        """The rate at which the line's envelope falls, in units of 1/τ."""
        return min(sympy.re(rate) for _, rate in self._residues)

    @cached_property
    def modes(self) -> tuple[tuple[Expr, Expr], ...]:
        """The line as the pairs (a, λ) of Σ a e^(−λ|z|), with z in units of τ/`decay`, which leaves no square root."""
        return tuple((sympy.expand(a / self.variance), sympy.expand(rate / self.decay)) for a, rate in self._residues)

    @cached_property
    def vertex(self) -> Expr:
        """The rate α at which ν = 1, in the units of `modes`. A vertex of degree n is vertex · U⁽ⁿ⁾(0)/ν."""
        return self.variance / self.decay


BROWNIAN = Prior("brownian", drift=((0,),), noise=(1,))
SMOOTH = Prior("smooth", drift=((0, 1), (0, 0)), noise=(0, 1))
PRIORS = {prior.name: prior for prior in (BROWNIAN, SMOOTH)}


def prior_named(prior: str | Prior) -> Prior:
    """The prior of that name."""
    if isinstance(prior, Prior):
        return prior
    if not isinstance(prior, str) or prior not in PRIORS:
        raise ValueError(f"the prior must be {' or '.join(map(repr, PRIORS))}, not {prior!r}")
    return PRIORS[prior]
