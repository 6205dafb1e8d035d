import subprocess
import sys

import pytest

from bftsym import derive, nu


def test_deriving_does_not_load_numba():
    code = "import sys, bftsym; bftsym.derive(shape=True).kernel(2, 1, 1); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_defaults_are_the_papers():
    assert derive().cumulant(2) == nu + nu**2 / 9
    assert repr(derive()) == "Derivation(order=2, potential='-x + exp(x) - 1', route='auto', shape=False)"


def test_results_render_in_jupyter_without_a_long_derivation():
    assert r"\kappa_2 &= \nu + \frac{1}{9} \nu^{2} + O(\nu^{3})" in derive()._repr_latex_()
    assert r"\dots" in derive(1000, force=True)._repr_latex_()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: derive(0), "whole number, 1 or more"),
        (lambda: derive(2.5), "whole number"),
        (lambda: derive(True), "whole number"),
        (lambda: derive(10**6, force=True), "limited to 2000"),
        (lambda: derive(route="feynman"), "no route"),
        (lambda: derive(7, route="langevin"), r"the operator route can reach it .* --force"),
        (lambda: derive(8, route="graphs"), "the operator route can reach it"),
        (lambda: derive(50, route="graphs", force=True), "the operator route can reach it"),
        (lambda: derive(1000), "ask for a lower order"),
        (lambda: derive(100, "x^2/2 + a*x^3 + b*x^4 + c*x^5"), "too slow"),
        (lambda: derive(route="operator", shape=True), "flat curve only"),
        (lambda: derive(route="operator").diagrams(2), "no diagrams"),
        (lambda: derive(20).diagrams(2), "too slow by the graphs route"),
        (lambda: derive(around="x"), "around must be a finite real"),
        (lambda: derive(around=float("inf")), "around must be a finite real"),
        (lambda: derive(around=None), "around must be a finite real"),
        (lambda: derive(2, "x - log(x)"), "no real Taylor series at x = 0; .* around"),
        (lambda: derive().energy(-1), "whole number"),
        (lambda: derive().energy(1.5), "whole number"),
        (lambda: derive().energy(nu), "name nu is taken"),
        (lambda: derive(200).energy("n"), "with a symbolic level"),
        (lambda: derive(6, route="graphs").correlator(), "with a correlator; the operator route can"),
        (lambda: derive(2, "x^2 + z*x^3").correlator(), "rename the parameter z"),
        (lambda: derive(route="loops").correlator(), "no correlator"),
        (lambda: derive(prior="rough"), "'brownian' or 'smooth'"),
        (lambda: derive(prior="smooth").energy(), "smooth prior has no energy"),
        (lambda: derive(prior="smooth").at(0.1).energy(), "smooth prior has no energy"),
        (lambda: derive(prior="smooth").at(0.1, "exact"), "smooth prior has no eigenproblem"),
        (lambda: derive(prior="smooth").correlator(), "smooth prior has no correlator"),
        (lambda: derive(prior="smooth").diagrams(2), "smooth prior has no diagrams"),
        (lambda: derive(prior="smooth").kernel(2, 1, 1), "smooth prior has no shape kernels"),
        (lambda: derive(shape=True, prior="smooth"), "smooth prior has no shape kernels"),
        (lambda: derive(route="operator", prior="smooth"), "smooth prior has no operator route"),
        (lambda: derive(5, route="graphs", prior="smooth"), "the loops route can reach it"),
        (lambda: derive(30, prior="smooth"), "ask for a lower order"),
        (lambda: derive().moment(0), "whole number"),
        (lambda: derive().kernel(2, 1, 1), "shape=True"),
        (lambda: derive(shape=True).kernel(2, 2, 1), "derive to order 3"),
        (lambda: derive(9, shape=True).kernel(2, 8, 1), "too slow"),
        (lambda: derive().expectation("log(x)"), "no real Taylor series"),
    ],
)
def test_refusals_name_the_way_out(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()


def test_a_refused_order_can_be_forced():
    with pytest.raises(ValueError, match="too slow"):
        derive(9, "x^2/2 + x^10", "langevin")
    assert derive(9, "x^2/2 + x^10", "langevin", force=True).cumulant(2) == derive(9, "x^2/2 + x^10").cumulant(2)


def test_a_lone_parameter_costs_no_reach():
    assert derive(250, "x^2/2 + g*x^4").order == derive(250, "(exp(a*x) - 1 - a*x)/a^2").order == 250
