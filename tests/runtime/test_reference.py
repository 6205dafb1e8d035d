"""Against posteriors that were computed independently. Those that need no outside data are kept in tests/support."""

import json

import numpy as np
import pytest
from support.fits import estimate_rate
from support.records import COAL, worst_error

import bftsym

OWN = ["coal", "coal with a gap", "one event", "three events", "bursts and silences"]
OUTSIDE = {
    "steady neuron": ("A8604-211122.nwb", 0),
    "bursty neuron": ("A8604-211122.nwb", 1),
    "aftershocks": ("sample_comcat_catalog.csv", 0),
}


@pytest.fixture
def load(request, root):
    def load(name):
        if name in OWN:
            case = json.loads((root / "tests/support/posteriors.json").read_text())[name]
            times = case.get("events", COAL)
        else:
            shared, (file, unit) = request.getfixturevalue("shared"), OUTSIDE[name]
            case = json.loads((shared / "reference/posteriors.json").read_text())[name]
            times = list(bftsym.read(shared / "data" / file).values())[unit].times
        window = {key: case.get(key) for key in ("t_start", "t_stop", "intervals")}
        return {key: np.array(value) for key, value in case.items()}, {"times": times, **window}

    return load


@pytest.mark.parametrize(("method", "tol"), [("auto", 1e-3), ("exact", 1e-3), ("auto", 1e-5)])
@pytest.mark.parametrize("name", [*OWN, *OUTSIDE])
def test_every_result_keeps_its_promise(load, name, method, tol):
    case, data = load(name)
    fit = estimate_rate(sigma=float(case["sigma"]), at=case["t"], method=method, tol=tol, **data)
    sd = np.sqrt(case["variance"])
    assert fit.count == case["count"] and not fit.warnings
    assert fit.error.max() <= tol
    assert worst_error(fit, case["mean"], case["variance"]) <= max(min(tol, 3 * fit.error.max()), 3e-5)  # their own
    assert fit.rate == pytest.approx(case["rate"], rel=0.005)
    assert fit.third_cumulant / fit.variance**1.5 == pytest.approx(case["third_cumulant"] / sd**3, abs=0.02)
    assert (abs(np.log(fit.interval()) - [case["log_rate_2.5%"], case["log_rate_97.5%"]]) < 0.01 * sd).all()
    assert fit.log_evidence == pytest.approx(case["log_evidence"], abs=0.05 + 1e-5 * fit.count)
    if "ml" in case:
        assert fit.ml == pytest.approx(case["ml"], abs=1e-3)


@pytest.mark.parametrize(("name", "sigma"), [("coal", 0.1406), ("steady neuron", 0.2059), ("bursty neuron", 1.504)])
def test_the_evidence_peaks_where_the_exact_one_does(load, name, sigma):
    assert estimate_rate(sigma="max", points=2, **load(name)[1]).sigma == pytest.approx(sigma, rel=1e-3)


@pytest.mark.parametrize("name", ["coal", "steady neuron"])
def test_steady_records_need_no_exact_smoother(load, name):
    assert estimate_rate(**load(name)[1]).method == "loops"


def test_shape_gives_the_papers_formulas(load):
    case, data = load("steady neuron")
    paper = case["shape_formulas"].item()
    fit = estimate_rate(sigma=0.2, at=paper["t"], method="shape", **data)
    assert worst_error(fit, paper["mean"], paper["variance"]) < 0.002


def test_the_first_loop_is_the_laplace_evidence_which_is_13_nats_off(load):
    case, data = load("bursty neuron")
    fit = estimate_rate(sigma=1.5, points=2, method="loops", order=1, **data)
    assert abs(fit.log_evidence - case["log_evidence"]) == pytest.approx(13, abs=0.7)
