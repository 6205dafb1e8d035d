"""Properties over random ν, potentials and curves. `HYPOTHESIS_PROFILE=long` tries twenty times as many."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.stats import norm

import bftsym
from bftsym.api.sampling import _settings, potential_slope
from bftsym.sampler.field import line_field
from bftsym.sampler.run import _sample
from bftsym.validation.cumulants import mean_of
from bftsym.validation.records import Record
from bftsym.validation.theory import Theory

EXAMPLES = settings().max_examples // 4
# Shrinking a statistical failure would only hunt for an unlucky seed.
costly = settings(max_examples=EXAMPLES, phases=[Phase.explicit, Phase.generate])
LIMIT = norm.isf(1e-3 / (2 * 8 * EXAMPLES))  # standard errors: one false alarm in 1,000 runs of a test

seeds = st.integers(0, 2**32 - 1)
nus = st.floats(0.01, 0.3)
trains = st.lists(st.integers(0, 1000), min_size=1, max_size=40, unique=True).map(lambda ticks: np.array(ticks) / 100)
sigmas = st.floats(0.05, 1.5)


@st.composite
def potentials(draw):
    """A Poisson wall of any steepness on either side, mixed with a parabola and a quartic: always convex."""
    k = Fraction(draw(st.sampled_from([4, -4, 6, 2, -3, -5])), 4)
    w, g = Fraction(4 - draw(st.integers(0, 4)), 4), Fraction(draw(st.integers(0, 4)), 48)
    return f"({w / k**2})*(exp(({k})*x) - 1 - ({k})*x) + ({(1 - w) / 2})*x^2 + ({g})*x^4"


@costly
@given(nus, potentials(), st.floats(0.01, 0.1), seeds)
def test_fresh_code_agrees_with_the_sampler(nu, potential, sigma, seed):
    phi = Record.draw(sigma, 20, np.random.default_rng(seed)).phi
    draws = bftsym.sample_field(nu, potential, phi, 60_000, seed)
    for order in (2, 3):
        for claim in Theory(order, potential).claims(f"order {order}", draws, nu, phi):
            assert claim.excess(LIMIT) <= 0, claim


@costly
@given(st.floats(0.01, 2), potentials(), seeds)
def test_the_mean_force_vanishes_on_a_flat_curve(nu, potential, seed):
    derivation = bftsym.derive(6, potential)
    assert derivation.expectation(derivation.potential.diff(sympy.Symbol("x"))) == 0
    draws = bftsym.sample_field(nu, potential, seed=seed)
    mean, error = mean_of(potential_slope(potential)(draws.log_rate), draws.chains)
    assert abs(mean) < LIMIT * error


@costly
@given(nus, potentials(), st.floats(0.2, 1.5), seeds)
def test_the_correlator_agrees_with_the_sampler(nu, potential, lag, seed):
    """The allowance is the series' next order, and the mesh's bias."""
    options = _settings(60_000, seed, "crank-nicolson", None, None, None)
    field = line_field(nu, potential_slope(potential), np.zeros_like, options.mesh_tol)
    x, _, about = _sample(replace(field, at=np.array([-lag, lag]) / 2), np.zeros(2), 1 / (2 * nu), options)
    covariance, error = mean_of((x - x.mean(axis=0)).prod(axis=1), about["chains"])
    theory, later = (float(bftsym.derive(order, potential).correlator()(lag).subs(bftsym.nu, nu)) for order in (4, 5))
    assert abs(covariance - theory) < LIMIT * error + abs(later - theory) + about["mesh_bias"] * nu
    assert LIMIT * error < 0.05 * nu


def test_the_sampler_takes_any_curvature():
    draws = bftsym.sample_field(0.1, "4*x*coth(x) + x^4", lambda z: 0.2 * np.exp(-(z**2)), 40_000, seed=0)
    for claim in Theory(3, "4*x*coth(x) + x^4").claims("order 3", draws, 0.1, lambda z: 0.2 * np.exp(-(z**2))):
        assert claim.excess(LIMIT) <= 0, claim


@costly
@given(nus, potentials(), st.floats(-0.2, 0.2))
def test_a_constant_phi_rescales_nu(nu, potential, level):
    """Order 2 keeps the terms of κₙ(ν/√(1 + φ)) with a + b/2 ≤ 2, no more and no fewer."""
    derivation, epsilon = bftsym.derive(2, potential), sympy.Symbol("epsilon")
    rescaled = epsilon**2 * nu * (1 + epsilon * level) ** -sympy.S.Half
    series = [derivation.cumulant(n).subs(bftsym.nu, rescaled) for n in range(1, 5)]
    kept = [float(sum(c.diff(epsilon, m).subs(epsilon, 0) / sympy.factorial(m) for m in range(5))) for c in series]
    assert Theory(2, potential).cumulants(nu, lambda z: np.full_like(z, level), 0.5) == pytest.approx(kept, abs=1e-12)


def exact(times, sigma, start=0.0, length=10.0, points=11, **options):
    at = np.linspace(start, start + length, points)
    return bftsym.estimate(times, sigma, start, start + length, at, "exact", resolution=0, **options)


@given(trains, sigmas)
def test_the_ml_rate_and_the_mean_rate_integrate_to_the_count(times, sigma):
    fit = exact(times, sigma, points=2001)  # every event is at an end of one of Simpson's panels
    assert simpson(np.exp(fit.ml), x=fit.t) == pytest.approx(times.size, rel=1e-3)
    assert simpson(fit.rate, x=fit.t) == pytest.approx(times.size, rel=1e-3)


@given(trains, sigmas, st.floats(1e-3, 1e3), st.integers(1, 50), st.floats(-1e3, 1e3))
def test_scaling_pooling_and_shifting_only_move_the_level(times, sigma, c, trials, shift):
    plain, moved = exact(times, sigma), exact(c * times + shift, sigma / np.sqrt(c), shift, c * 10.0, trials=trials)
    for name in ("ml", "mean"):
        assert getattr(moved, name) == pytest.approx(getattr(plain, name) - np.log(c * trials), abs=1e-3)
    assert moved.variance == pytest.approx(plain.variance, rel=1e-3)
