"""Whole modules that need only numpy and numba."""

from collections.abc import Collection, Mapping

import sympy

from bftsym.codegen.assembly import imports_for, template
from bftsym.codegen.kernels import kernel_function
from bftsym.codegen.printing import Printer, docstring, parameter_order
from bftsym.codegen.series import correlator_function, series_function
from bftsym.codegen.shape import shape_functions
from bftsym.symbolic.derivation import Derivation
from bftsym.symbolic.formulas.parsing import Value
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.potential import POISSON, Potential
from bftsym.symbolic.reach import MAX_MOMENTS, whole_number
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu

Index = tuple[int, int, int]
PARTS = {
    "series": "moments and cumulants on a flat curve",
    "kernels": "shape kernels",
    "shape": "cumulants for a sampled phi",
    "correlator": "the covariance at two times on a flat curve",
}
MODEL_DOCSTRINGS = {
    "brownian": "With z = t / tau, a path weighs exp(-integral of [x'^2 / 2 + (1 + phi) U(x)] dz / (2 nu)), and "
    "cumulant n of x(0) is the sum of nu^a times the integral of k[n, a, b] against b factors of phi.\n",
    "smooth": "With z = t / tau, a path weighs exp(-integral of [x''^2 / 2 + U(x)] dz / (sqrt(8) nu)).\n",
}

DECORATOR = '''\
def {name}(function: Any) -> Any:
    """Compile {how} on first use, and keep it on disk where that is possible."""
    made: Any = numba.{compiler}(function)
    made.{cache} = disk_cache(function)
    return made'''
DECORATORS = {
    "_elementwise": {"how": "a ufunc", "compiler": "vectorize", "cache": "_dispatcher.cache"},
    "_compiled": {"how": "a function", "compiler": "njit(nogil=True)", "cache": "_cache"},
}


def module_source(
    order: int,
    potential: str | sympy.Expr = POISSON,
    shape: bool = False,
    *,
    around: Value = 0,
    prior: str = "brownian",
    correlator: bool = False,
    scale: Mapping[Index, float] | None = None,
    count: int = 4,
    force: bool = False,
    parts: Collection[str] | None = None,
    alone: bool = True,
) -> str:
    """The first `count` moments and cumulants as functions of ν; with `shape`, also their kernels and filters.

    `scale` multiplies chosen terms (n, a, b) of the cumulants by a number: 0 leaves one out. It is for testing
    whether a comparison would notice a wrong term. `parts` picks from `PARTS`. Unless it stands `alone`, it
    imports its cache from `bftsym.generated`.
    """
    derivation = Derivation(order, potential, shape=shape, around=around, prior=prior, force=force)
    parts = parts or ["series", *["kernels", "shape"] * shape, *["correlator"] * correlator]
    return printed_module(derivation, parts, count, scale, alone)


def printed_module(
    derivation: Derivation,
    parts: Collection[str],
    count: int,
    scale: Mapping[Index, float] | None = None,
    alone: bool = True,
) -> str:
    """`module_source`, for a derivation that is at hand."""
    printer, order = Printer(derivation.parameters), derivation.order
    blocks = [correlator_function(printer, derivation.correlator_terms())] if "correlator" in parts else []
    terms = _terms(derivation, whole_number("the number of moments", count, 1, MAX_MOMENTS), scale or {})
    if "series" in parts:
        for n in range(1, count + 1):
            flat = (kernel.integral() * nu**a for (m, a, b), kernel in terms.items() if (m, b) == (n, 0))
            blocks.append(series_function(printer, f"cumulant_{n}", sympy.Add(*flat), order))
        blocks += [series_function(printer, f"moment_{n}", derivation.moment(n), order) for n in range(1, count + 1)]
    if "kernels" in parts:
        blocks += [kernel_function(printer, kernel) for (_, _, b), kernel in terms.items() if b]
    if "shape" in parts:
        frequency = Potential(derivation.potential, derivation.around).frequency
        blocks += shape_functions(printer, list(terms.values()), count, frequency)
    summary = (
        f"Order {order}: {'; '.join(PARTS[part] for part in parts)}.\n\n"
        "Written by `bftsym generate`: do not edit.\n"
        + parameter_order(printer.names.values())
        + MODEL_DOCSTRINGS[derivation.prior]
        + (f"The series are about the minimum x = {printer.exact(derivation.around)}.\n" * (derivation.around != 0))
        + (f"These terms (n, a, b) were rescaled: {dict(sorted(scale.items()))}.\n" if scale else "")
        + f"U(x) = {printer.exact(derivation.potential)}."
    )
    return _assembled(summary, blocks, alone)


def _terms(derivation: Derivation, count: int, scale: Mapping[Index, float]) -> dict[Index, Kernel]:
    indices = derivation.kernel_indices(count) if derivation.shape else []
    terms = {index: derivation.kernel_terms(*index) for index in indices}
    for n in range(1, count + 1):
        for a, value in enumerate(coefficients(derivation.cumulant(n), derivation.order)):
            terms[n, a, 0] = Kernel((n, a, 0), {((), ()): value} if value != 0 else {})
    for index, factor in scale.items():
        if index not in terms:
            raise ValueError(f"this module has no term {index} to rescale; choose from {sorted(terms)}")
        terms[index] = terms[index].scaled(sympy.Rational(str(factor)))
    return dict(sorted(terms.items()))


def _assembled(summary: str, blocks: list[str], alone: bool) -> str:
    used = [name for name in DECORATORS if any(block.startswith(f"@{name}") for block in blocks)]
    shared = [template("caching").rstrip()] * alone + [DECORATOR.format(name=name, **DECORATORS[name]) for name in used]
    code = "Array = np.ndarray\n\n\n" * ("_compiled" in used) + "\n\n\n".join([*shared, *blocks])
    return "\n".join([*docstring(summary), "", imports_for(code), *[""] * (1 if "_compiled" in used else 2), code, ""])
