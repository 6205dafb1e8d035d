import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import sympy
from scipy.special import polygamma

import bftsym
from bftsym import AccuracyWarning, derive, sample, sample_field
from bftsym.api.reading import read
from bftsym.sampler import gaussian

pytestmark = pytest.mark.filterwarnings("error")

THREE = ([0.5, 0.7, 4.0], 0.5, 0, 6, [0.0, 0.6, 2.0, 4.0, 6.0])
THREE_EXACT = {
    "mean": [-0.3584539, -0.4171554, -0.9027466, -1.196781, -1.607333],
    "variance": [0.6831347, 0.5755921, 0.5134851, 0.6073093, 0.9269781],
    "third_cumulant": [-0.209764, -0.1958891, -0.1639007, -0.1961926, -0.2670825],
}


def scores(draws, exact, names=("mean", "variance")):
    """Deviations in the sampler's own standard errors."""
    return np.array([(getattr(draws, name) - exact[name]) / getattr(draws, f"{name}_error") for name in names])


def reference(shared, name):
    case = json.loads((shared / "reference/posteriors.json").read_text())[name]
    file = case.get("source", "").split(",")[0]
    times = next(iter(read(shared / "data" / file).values())).times if file else case["events"]
    return (times, case["sigma"], case["t_start"], case["t_stop"], case["t"]), case


@pytest.mark.parametrize(
    "name", ["coal", "three events", "aftershocks", "coal with a gap", "one event", "bursts and silences"]
)
def test_the_exact_posteriors_lie_within_four_standard_errors(shared, name):
    arguments, case = reference(shared, name)
    draws = sample(*arguments, seed=0, intervals=case.get("intervals"))
    assert np.abs(scores(draws, case)).max() < 4


@pytest.mark.parametrize("name", ["coal", "three events", "aftershocks"])
def test_over_many_seeds_the_errors_are_the_right_size(shared, name):
    arguments, case = reference(shared, name)
    found = np.array([scores(sample(*arguments, draws=2000, seed=seed), case) for seed in range(24)])
    # With neighbouring times correlated, 24 seeds fix this ratio to about 0.09.
    assert np.sqrt(np.mean(found**2, axis=(0, 2))) == pytest.approx(1, abs=0.25)


def test_three_events_with_their_skew():
    draws = sample(*THREE, draws=100_000, seed=0)
    assert np.abs(scores(draws, THREE_EXACT, THREE_EXACT)).max() < 4
    assert draws.log_rate.shape == (100_000, 5)
    assert draws.mean == pytest.approx(draws.log_rate.mean(axis=0))
    assert draws.variance == pytest.approx(draws.log_rate.var(axis=0, ddof=1))
    assert draws.mesh_bias <= 0.25 / np.sqrt(100_000) and draws.step_bias == 0


def test_short_blocks_leave_the_law_unchanged(monkeypatch):
    monkeypatch.setattr(gaussian, "BLOCK_LENGTHS", (0.25, 0.25))
    draws = sample(*THREE, draws=30_000, seed=0)
    assert np.abs(scores(draws, THREE_EXACT)).max() < 4


def test_a_long_record_mixes_and_has_twice_the_variance_at_its_borders():
    """Free ends, with 1/σ²Δt in the Hessian's corners; 2/σ²Δt would pin them."""
    nu, times = 0.02, np.arange(10_000) + 0.5  # 400 correlation times
    draws = sample(times, 2 * nu, 0, 10_000, [0, 5000, 10_000], draws=2000, seed=0)
    assert draws.acceptance > 0.7 and draws.ess.min() > 1000
    assert (np.abs(draws.variance - np.array([2, 1, 2]) * nu) < 4 * draws.variance_error + 2 * nu**2).all()


def test_a_tiny_sigma_gives_the_gamma_posterior_of_a_constant_rate():
    draws = sample([1, 2, 5, 7], 1e-9, 0, 10, [3], seed=0, trials=2)
    assert np.abs(scores(draws, {"mean": polygamma(0, 4) - np.log(20), "variance": polygamma(1, 4)})).max() < 4


def test_the_draws_do_not_depend_on_the_thread_count():
    one, many, other = (sample(*THREE, 4001, seed, threads=n).log_rate for seed, n in ((5, 1), (5, 7), (6, 1)))
    assert np.array_equal(one, many) and not np.array_equal(one, other) and len(one) == 4001


def test_output_times_keep_their_order_and_may_touch():
    at = [4, 1, np.nextafter(1, 2), 4]
    draws = sample(*THREE[:4], at, draws=4000, seed=0)
    assert list(draws.t) == at and np.array_equal(draws.log_rate[:, 0], draws.log_rate[:, 3])
    assert draws.log_rate[:, 1] == pytest.approx(draws.log_rate[:, 2], abs=1e-6)
    assert abs(draws.mean[0] - THREE_EXACT["mean"][3]) < 4 * draws.mean_error[0]


def test_timestamps_and_defaults_are_read_as_estimate_reads_them():
    seconds = np.array([0, 3, 4, 9, 20, 22])
    plain = sample(seconds, 0.1, draws=2000, seed=0)
    stamped = sample(np.datetime64("2020-01-01") + seconds * np.timedelta64(1, "s"), 0.1, draws=2000, seed=0)
    assert np.array_equal(plain.log_rate, stamped.log_rate) and plain.t.size == 101
    assert "padded" in plain.notes[0]


def test_implicit_euler_has_the_bias_that_it_states():
    with pytest.warns(AccuracyWarning, match="step lowers the variance"):
        draws = sample_field(0.1, "x^2/2", draws=20_000, seed=0, scheme="implicit-euler", step=0.1)
    assert draws.step_bias > 0.1
    assert draws.variance == pytest.approx(0.1 * (1 - draws.step_bias), abs=4 * draws.variance_error)


def test_implicit_euler_by_default_loses_one_percent():
    draws = sample(*THREE, draws=3000, seed=0, scheme="implicit-euler")
    assert draws.step_bias == pytest.approx(0.01) and np.abs(scores(draws, THREE_EXACT)).max() < 4


def test_memory_follows_the_output_not_the_steps():
    def peak(step):
        tracemalloc.start()
        with pytest.warns(AccuracyWarning):
            sample(*THREE, draws=32, seed=0, scheme="implicit-euler", step=step)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(0.1)  # compiles
    assert peak(1e-4) < 1.1 * peak(0.1)


def test_too_few_draws_and_a_coarse_mesh_are_warned_of():
    with pytest.warns(AccuracyWarning, match="effective sample size .* raise draws"):
        assert len(sample(*THREE, draws=20, seed=0).log_rate) == 20
    with pytest.warns(AccuracyWarning, match="lower mesh_tol"):
        sample_field(0.05, "x^2/2 + 5*x^4", draws=40_000, seed=0, mesh_tol=1)


@pytest.mark.parametrize(("nu", "level"), [(1e-10, 0), (0.2, 3), (0.2, -0.99), (30, 0)])
def test_a_gaussian_field_has_the_variance_nu_over_the_root_of_its_weight(nu, level):
    draws = sample_field(nu, sympy.Symbol("x") ** 2 / 2, lambda z: level, seed=0)
    assert np.abs(scores(draws, {"mean": 0, "variance": nu / np.sqrt(1 + level)})).max() < 4
    assert isinstance(draws.mean, float) and "x(0)" in repr(draws)


def test_a_phi_written_for_one_number_may_jump_and_have_a_gap():
    draws = sample_field(0.1, "x^2/2", lambda z: -1 if 0 < z < 3 else 0, draws=20_000, seed=0)
    assert draws.variance == pytest.approx(0.2 / (1 + 1 / 4), abs=4 * draws.variance_error)


def test_far_beyond_the_series_the_fluctuation_theorem_holds():
    draws = sample_field(5, draws=4000, seed=0)
    rate = np.exp(draws.log_rate)
    assert rate.mean() == pytest.approx(1, abs=4 * rate.std() / np.sqrt(draws.ess))


@pytest.mark.parametrize("potential", ["-log(1 - x) - x", "6*x/(1 - exp(-x)) - 6 - 3*x", "log(cosh(x))"])
def test_potentials_that_floats_find_hard(potential):
    """One ends at x = 1, one is 0/0 at the origin, and one overflows on the way to a modest value."""
    draws, series = sample_field(0.02, potential, seed=0), derive(2, potential)
    exact = {name: float(series.cumulant(n).subs(bftsym.nu, 0.02)) for n, name in enumerate(("mean", "variance"), 1)}
    assert np.abs(scores(draws, exact)).max() < 4


def test_sampling_events_does_not_load_sympy():
    code = "import sys, bftsym; bftsym.sample, bftsym.simulate(1, 1, 1); assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: sample([], 1, 0, 1, [0]), "no events"),
        (lambda: sample([1], 0, 0, 2, [0]), "sigma must be positive"),
        (lambda: sample([1], "auto", 0, 2, [0]), "sigma must be a finite number"),
        (lambda: sample([1], 1, 0, 2, [3]), "outside the window"),
        (lambda: sample([1], 1, 0, 2, []), "empty"),
        (lambda: sample([1], 1, 0, 2, [np.nan]), "finite"),
        (lambda: sample(*THREE, draws=1), "at least 2"),
        (lambda: sample(*THREE[:4], draws=10**7), "ask for fewer"),
        (lambda: sample(*THREE, threads=0), "threads"),
        (lambda: sample(*THREE, scheme="euler"), "scheme must be one of"),
        (lambda: sample(*THREE, step=0.1), "implicit-euler"),
        (lambda: sample(*THREE, scheme="implicit-euler", step=1e-12), "raise step"),
        (lambda: sample_field(3, "x^2/2 + x^8", scheme="implicit-euler", step=50, seed=0), "diverged"),
        (lambda: sample_field(0), "nu must be positive"),
        (lambda: sample_field(0.1, "1 - cos(x)"), "convex"),
        (lambda: sample_field(1e-6, "x^2/2 + x^3/1000"), "convex"),
        (lambda: sample_field(0.1, "x^2/2 + g*x^4"), "parameters g"),
        (lambda: sample_field(0.1, "x^4"), "curvature"),
        (lambda: sample_field(0.1, phi=[0, 1]), "function of z"),
        (lambda: sample_field(0.1, phi=lambda z: z), "never below -1"),
        (lambda: sample_field(0.1, phi=lambda z: -1), "must exceed -1"),
        (lambda: sample_field(0.1, phi=np.sqrt), "finite"),
        (lambda: sample_field(0.1, phi=lambda z: 1j), "real number"),
    ],
)
def test_refusals_name_the_way_out(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
