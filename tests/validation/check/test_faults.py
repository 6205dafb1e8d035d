"""`bftsym check` fails when any stage of the engine is broken. Each fault is one edit to the source of a function."""

import inspect
import sys
import textwrap
from contextlib import closing, contextmanager
from functools import reduce
from importlib import import_module

import pytest

from bftsym.checking import trial
from bftsym.checking.table import Checks, run_group
from bftsym.codegen.package import package_folder
from bftsym.runtime.model import likelihood
from bftsym.validation.check import shipped
from bftsym.validation.check.rows import GROUPS

# The function, the edit, and the group of rows that must notice.
FAULTS = [
    ("symbolic.formulas.taylor:_composed", "sympy.Rational(k, n)", "sympy.Rational(k, min(n, 6))", "loops"),
    ("symbolic.potential:Potential.coupling", "math.factorial(k)", "math.factorial(k) // (1 + (k == 5))", "kernels"),
    ("symbolic.langevin.trees:field", "-coefficient", "coefficient", "langevin"),
    ("symbolic.langevin.trees:field", "factorial(k - 1)", "factorial(k)", "langevin"),
    ("symbolic.langevin.trees:field", "-coefficient", "(1 if kind == PHI else -1) * coefficient", "langevin_kernels"),
    ("symbolic.langevin.pairings:pairings", "2**loops * ", "", "langevin"),
    ("symbolic.langevin.pairings:_partners", "comb(leaves[w], m)", "leaves[w] ** m", "langevin"),
    ("symbolic.langevin.fictitious_time:u_integral", "passed(value, ", "passed(2 * value, ", "langevin"),
    ("symbolic.langevin.residues:line_integral", "+ value *", "+ 2 * value *", "paper_integrals"),
    ("symbolic.graphs.enumeration:_distinct", "len(automorphisms) * ", "", "graphs"),
    ("symbolic.graphs.dressing:DressedBlocks._dressed", "factorial(j)", "factorial(min(j, 5))", "graphs"),
    ("symbolic.graphs.multigraph:Graph.line_symmetries", "2**m", "2", "kernels"),
    ("symbolic.graphs.integrals:_sum_over_orderings", "scale**size", "scale**size * (1 + (size > 4))", "graphs"),
    ("symbolic.graphs.sweeping:_convolved", "-(ratio ** (p + 1 - q))", "ratio ** (p + 1 - q)", "kernels"),
    ("symbolic.graphs.kernels:Kernel._sector", "factorial(len(gaps))", "max(len(gaps), 1)", "kernels"),
    ("symbolic.graphs.two_points:two_point_integral", "rest * value", "value", "graphs"),
    (
        "symbolic.spectrum.operator:Eigenstate._solved",
        "top * (a - 1) + slope",
        "top * (a - 1) + slope * (a != 19)",
        "operator",
    ),
    ("symbolic.spectrum.transitions:spectral_terms", "decay) / k", "decay) / min(k, 4)", "correlator"),
    ("symbolic.correlator:Correlator.coefficients", "self.frequency * abs(z)", "abs(z)", "correlator"),
    ("symbolic.routes:Route.__init__", "1 / potential.frequency", "1 / potential.curvature", "langevin"),
    ("symbolic.routes:OperatorRoute.energy", "2 * level + 1", "level + 1", "parameters"),
    ("symbolic.routes:OperatorRoute.energy", "self.order + 1, ring.from", "self.order, ring.from", "parameters"),
    ("symbolic.prior_routes:PriorRoute.__init__", "factorial(k)", "factorial(k - (k == 3))", "smooth_graphs"),
    ("symbolic.messages:_flow", "range(3 * order + 1)", "range(3 * order - 1)", "messages"),
    ("symbolic.messages:_products", "1 + ((own, i) != (other, j))", "1 + (own != other)", "messages"),
    ("symbolic.messages:_powers_of_product", 'f"r{a}{b}"', 'f"r{b}{a}"', "messages"),
    ("runtime.sites.sweep:_tables", "-1 / math.factorial(k)", "-1 / math.factorial(min(k, 9))", "shipped_messages"),
    ("codegen.series:horner_steps", "common[a] / common[a - 1]", "common[a]", "kernels_with_parameters"),
    ("symbolic.diagrams:line", "nu / frequency", "nu", "langevin_kernels"),
    ("symbolic.formulas.parsing:_Reader.signed", "negative ^=", "negative |=", "taylor_coefficients"),
    ("symbolic.spectrum.resummation:truncated", "2 * error", "error", "errors_of_sums"),
    ("symbolic.likelihoods:_stable", "log(b / a)", "log(b * a)", "printed_likelihoods"),
    ("codegen.export:_Language.body", "(pole != 0)", "(pole == 0)", "exports"),
    ("symbolic.loops:loop_expansion", "weight * lowest_terms", "weight / lowest_terms", "printed_loops"),
]
SHIPPED_FAULTS = [
    ("kernels", "1 / 6 * math.exp", "1 / 7 * math.exp", "shipped_formulas"),
    ("series", "13 / 36", "13 / 35", "shipped_formulas"),
    ("correlator", "-2 * _lag", "-3 * _lag", "shipped_formulas"),
    ("shape", "late = (1 - gain", "late = (1.001 - gain", "shipped_formulas"),
    ("loops5", "1, 1\n", "1, 1.001\n", "shipped_loops"),
    ("smooth4", "1, 1\n", "1, 1.001\n", "shipped_smooth_loops"),
    ("messages1", " 10*v0_5", " 11*v0_5", "shipped_messages"),
    ("messages3", "-1*r00*r10", "-1*r00*r01", "shipped_messages"),
    ("likelihoods", "yield -t2  # order 9", "yield t2", "shipped_likelihoods"),
]


@pytest.fixture(autouse=True)
def one_try(monkeypatch):
    """These groups pass at their first ν when nothing is broken. That more tries mend no fault is tested elsewhere."""
    monkeypatch.setattr(trial, "MAX_NU_TRIES", 1)


def forget():
    """Empty the engine's caches, which would hide a fault, or keep it after it is gone."""
    for name, module in list(sys.modules.items()):
        for value in (
            vars(module).values() if name.startswith(("bftsym.symbolic", "bftsym.runtime.sites.sweep")) else ()
        ):
            if hasattr(value, "cache_clear"):
                value.cache_clear()


@contextmanager
def edited(place, old, new):
    module, name = place.split(":")
    function = inspect.unwrap(reduce(getattr, name.split("."), import_module(f"bftsym.{module}")))
    source, right = textwrap.dedent(inspect.getsource(function)), function.__code__
    assert old in source
    # Within a class, so that `super` finds one.
    source = f"class Holder:\n{textwrap.indent(source, ' ')}" if "." in name else source
    exec(source.replace(old, new), namespace := dict(function.__globals__))
    wrong = getattr(namespace["Holder"], function.__name__) if "." in name else namespace[name]
    function.__code__ = inspect.unwrap(wrong).__code__
    forget()
    try:
        yield
    finally:
        function.__code__ = right
        forget()


def first_failure(group):
    """It must come from a wrong number, or from the Langevin route's own test of its sums."""
    with closing(run_group(group, GROUPS[group], 10)) as checks:
        failure = next((check for check in checks if not check.passed), None)
    assert failure is not None
    assert "stopped" not in failure.name or "do not sum to that graph" in failure.name


@pytest.mark.parametrize(("place", "old", "new", "group"), FAULTS, ids=[fault[0].split(":")[1] for fault in FAULTS])
def test_a_fault_in_the_engine_fails_the_check(place, old, new, group):
    with edited(place, old, new):
        first_failure(group)


@pytest.mark.parametrize(("name", "old", "new", "group"), SHIPPED_FAULTS, ids=[fault[0] for fault in SHIPPED_FAULTS])
def test_a_fault_in_the_shipped_code_fails_the_check(monkeypatch, name, old, new, group):
    source, module = (package_folder() / f"{name}.py").read_text(encoding="utf-8"), type(sys)("faulty")
    assert old in source
    exec(source.replace(old, new), vars(module))
    monkeypatch.setitem(sys.modules, f"bftsym.generated.{name}", module)
    monkeypatch.setattr(likelihood, "shipped_likelihoods", likelihood.shipped_likelihoods.__wrapped__)
    first_failure(group)


@pytest.mark.parametrize(("version", "passed"), [("1.14.0", [False]), ("1.140.0", [])])
def test_a_shipped_file_that_is_printed_differently_is_named(monkeypatch, version, passed):
    same = (package_folder() / "series.py").read_text(encoding="utf-8")
    monkeypatch.setattr(shipped, "package_sources", lambda: {"series.py": same, "kernels.py": ""})
    monkeypatch.setattr(shipped.sympy, "__version__", version)
    found = Checks(run_group("sources", shipped.shipped_sources, 10))
    assert [row.passed for row in found] == passed
    assert "kernels.py" in found.verdict() and "series.py" not in found.verdict()
