import mpmath
import pytest
import sympy

from bftsym.symbolic.potential import Potential

x = sympy.Symbol("x")


@pytest.mark.parametrize(
    "text",
    [
        "cosh(x) - 1",
        "-log(cos(x))",
        "sqrt(1 + x^2) - 1",
        "x*tan(x)/2",
        "x*asin(x)/2",
        "x*erf(x)*sqrt(pi)/4",
        "3*log(sinh(x)/x)",
        "x^2/2*(1 + x)^x",
        "(2^x - 1 - x*log(2))/log(2)^2",
        "x^2/2*gamma(1 + x)",
        "3*x*coth(x)/2",
        "-3*x*cot(x)/2",
        "3*x*csc(x)",
        "-3*x*csch(x)",
        "x^3/2*gamma(x)",
        "x^3*gamma(x - 2)",
        "x^2/2 + x^5*tan(pi/2*cos(x))",
    ],
)
def test_taylor_coefficients_match_cauchy_integrals(text):
    potential = Potential(text)
    function = sympy.lambdify(x, potential.formula, "mpmath")
    circle = [point / 4 for point in mpmath.unitroots(32)]
    for power in range(2, 7):
        expected = sum(function(point) / point**power for point in circle) / 32
        assert complex(potential.taylor(power)) == pytest.approx(complex(expected), abs=1e-9)


def test_parameters_below_the_bar_cancel():
    p = sympy.Symbol("p")
    assert Potential("((1 + x)^p - 1 - p*x)/(p*(p - 1))").coupling([4]) == p**2 - 5 * p + 6


def test_an_absolute_value_may_be_smooth():
    assert Potential("abs(x)^2/2 + abs(x - 1)*x^4").coupling([5]) == -120
    assert Potential("x^2/2 + abs(exp(x) - 2)*x^4").coupling([5]) == -120


def test_a_function_that_jumps_elsewhere_is_accepted():
    assert Potential(x**2 / 2 + x**4 * sympy.acot(x - 1)).taylor(4) == -sympy.pi / 4


def test_sympy_input_may_have_its_own_x_floats_and_functions():
    own, g = sympy.Symbol("x", real=True), sympy.Symbol("g", positive=True)
    potential = Potential(0.5 * own**2 + 0.1 * g * own**4)
    assert (potential.formula, potential.parameters) == (x**2 / 2 + g * x**4 / 10, (g,))
    assert Potential(2 * sympy.besseli(0, x)).taylor(4) == sympy.Rational(1, 32)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("exp(x) - 1", "slope 1 .* subtract x"),
        ("x^4", "curvature 0 .* must be positive"),
        ("(x^2 - 1)^2", "curvature -4 .* around"),
        ("-k^2*x^2", "must be positive"),
        ("y^2/2", "does not depend on x"),
        ("x^2/2 + nu*x^4", "rename the parameter nu"),
        (3, "text or a SymPy expression"),
        (sympy.Add(*(x**k for k in range(2, 3000))), "shorten it"),
        *(
            (f"x^2/2 + {rough}", "no real Taylor series")
            for rough in (
                *("abs(x)^7", "x^9*sqrt(x^2)", "x^2.5", "exp(-1/x^2)", "x^9*log(x)", "1/x"),
                *("x^9*asin(1 + x)", "x^3/0", "cot(x)", "x*gamma(x)^2", "x^4*sqrt(x - 1)"),
            )
        ),
        *(
            (x**2 / 2 + x**9 * rough, "no real Taylor series")
            for rough in (
                *(sympy.sign(x), sympy.floor(x), sympy.Max(x, 0), sympy.Function("f")(x), sympy.Heaviside(x)),
                *(
                    sympy.acot(x),
                    sympy.acot(sympy.Symbol("g") * x),
                    sympy.atan2(x, -1),
                    sympy.atan(1 / x),
                    sympy.frac(x),
                ),
                *(sympy.Piecewise((1, x > 0), (0, True)), sympy.arg(x), sympy.acoth(x), sympy.Mod(x, 1)),
            )
        ),
    ],
)
def test_refusals_say_what_to_change(source, message):
    with pytest.raises(ValueError, match=message):
        Potential(source)
