"""Each experiment of `bftsym validate`, in a small form."""

import numpy as np
import pytest
from bftsym.generated.kernels import k_2_1_1
from scipy.integrate import trapezoid
from support.fits import observe

from bftsym.runtime.curve.ml import ml_curve
from bftsym.validation.claims import Claim, table
from bftsym.validation.ensembles import displacement, kalman
from bftsym.validation.examples import examples, gram_charlier
from bftsym.validation.expectations import event_moments, rate_moments, smoother
from bftsym.validation.integrands import integrands, k_one, k_two
from bftsym.validation.orders import FAMILIES, Family, orders
from bftsym.validation.run import Run


def failures(claims):
    assert claims
    return [claim for claim in claims if not claim.passed]


def pictures(folder):
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in folder.iterdir())
    return {path.stem for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("measured", "wrong", "verdict"),
    [
        (1.45, False, "agrees"),
        (1.55, False, "FAIL"),
        (1.55, True, "ruled out"),
        (1.45, True, "FAIL: not ruled out"),
        (np.nan, False, "FAIL"),
        (np.nan, True, "FAIL: not ruled out"),
    ],
)
def test_the_tolerance_is_four_errors_plus_the_allowance(measured, wrong, verdict):
    claim = Claim("one", 1, measured, 0.1, 0.1, wrong)
    assert table([claim]).splitlines()[-1].split("|")[-2].strip() == verdict


def test_the_quadrature_equals_the_supplements_closed_forms():
    nu = 0.1
    e = 2 * nu
    square = (4 * e - e**2) / (8 * (2 - e)) + (4 - 3 * e) / (4 - 8 * e + 3 * e**2)
    assert event_moments(smoother, nu) == pytest.approx(((1 + 1 / (1 - e)) / 2, square), rel=1e-6)
    mean, variance = rate_moments(lambda z: nu * k_2_1_1(z), nu)
    assert mean == pytest.approx(-(nu**2) / (4 * (1 - nu)), rel=1e-5)
    assert variance + mean**2 == pytest.approx(nu**3 / (4 * (2 - nu) * (1 - nu) * (2 - 3 * nu)), rel=1e-5)


def test_the_supplements_expectations_hold_and_its_sign_does_not():
    assert failures(kalman(Run(0.1))) == []


def test_the_ml_curves_displacement_is_one_over_e_and_not_a_half(tmp_path):
    claims = displacement(Run(0.16, figures=tmp_path))
    assert failures(claims) == []
    assert [claim.theory for claim in claims] == pytest.approx([1, 1 / np.e, 1 / 2, 1 / 16, 1 / 144], rel=1e-3)
    assert pictures(tmp_path) == {"displacement", "jf_scaling"}


def test_the_papers_integrals_sum_to_the_generated_corrections(tmp_path):
    assert failures(integrands(Run(figures=tmp_path))) == []
    assert pictures(tmp_path) == {"kernel_integrands"}
    assert (k_one(0.25, 1), k_two(0.25, 1)) == pytest.approx((0.092023559458486, 0.071264984756736), abs=1e-11)
    assert k_two(-0.5, 0.5, sine=False) == pytest.approx(0.039028126265296, abs=1e-11)


def test_the_examples_agree(tmp_path):
    assert failures(examples(Run(0.01, figures=tmp_path), count=2)) == []
    assert pictures(tmp_path) == {"ml_curve", "delta_p", "examples_1"}


def test_the_error_of_each_order_falls_as_the_next_power(tmp_path):
    shaped = FAMILIES[-1]
    few = Family(shaped.name, shaped.potential, shaped.height, shaped.nus[:3])
    assert failures(orders(Run(0.02, figures=tmp_path), (few,))) == []
    assert pictures(tmp_path) == {"error_by_order"}


def test_gram_charlier_has_its_cumulants_and_turns_negative_on_the_right():
    x = np.linspace(-5, 5, 2001)
    density = gram_charlier(x, 1e-3, -0.15, 0.31, -0.03)
    assert [trapezoid(density * (x + 0.15) ** n, x) for n in range(4)] == pytest.approx([1, 0, 0.31, -0.03], abs=1e-6)
    assert density[x < 0].min() >= 0 > density[x > 0].min()


def test_the_ml_curve_leaves_both_borders_with_the_priors_drift():
    """The border term (δ(t) − δ(t − T))/2 sets this slope; the sign in Eq. (4) would reverse it."""
    curve = ml_curve(observe([2, 2.5, 7], 0, 10), 0.8)
    s = curve.log_rate(np.array([[0, 1e-5], [10 - 1e-5, 10]]))
    assert np.diff(s).ravel() / 1e-5 == pytest.approx(-(0.8**2) / 2, rel=1e-2)
