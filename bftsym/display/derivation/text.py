"""A derivation as plain text. Every formula is SymPy text."""

from collections.abc import Iterable, Iterator

import sympy

from bftsym.display.derivation.report import Report
from bftsym.display.derivation.steps import steps
from bftsym.symbolic.formulas.typesetting import long_numbers, text, text_series
from bftsym.symbolic.graphs.closed_forms import readable_pieces
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.symbols import nu

TEXT_COLUMNS = 110
NAMES = {1: "mean", 2: "variance"}
METHOD_TEXT = {"exact": "the eigenproblem over all wells of U"}
PAPER_KERNELS = {(2, 1, 1): "J", (2, 1, 2): "K"}


def as_text(report: Report) -> str:
    """The results, after the steps if they were asked for."""
    with long_numbers():
        lines = [heading(report), *(steps(report) if report.steps else [])]
        lines += [*_flat(report), *_correlator(report), *_shape(report), *_values(report)]
    return "\n".join(lines) + "\n"


def heading(report: Report) -> str:
    """What was asked, in one line."""
    d = report.derivation
    well = f" around x = {text(d.around)}" * (d.around != 0) + f", {d.prior} prior" * (d.prior != "brownian")
    return f"U(x) = {text(d.potential)}{well}, through nu^{d.order}, route {d.route}"


def _flat(report: Report) -> Iterator[str]:
    yield from ("", "Cumulants of x = s - s* on a flat curve")
    for n, series in report.cumulants().items():
        yield from _equation(NAMES.get(n, f"cumulant {n}"), text_series(series))
    yield from ("", "Moments")
    for n, series in report.moments().items():
        yield from _equation(f"<x^{n}>" if n > 1 else "<x>", text_series(series))
    if identity := report.identity():
        yield from _equation(f"<{identity[0]}>", [*text_series(identity[1]), "  (summed from the moments)"])
    if report.energy is not None:
        which = f"Level {report.level}" if report.level else "Lowest eigenvalue"
        yield from ("", f"{which} of -nu d^2/dx^2 + U/(2 nu)", *_equation("energy", text_series(report.energy)))


def _correlator(report: Report) -> Iterator[str]:
    if report.correlator:
        yield from ("", "Covariance of x(0) and x(z) on a flat curve, where z = t/tau")
        yield from _equation("correlator", text_series(report.derivation.correlator().expr))


def _shape(report: Report) -> Iterator[str]:
    if not (kernels := report.kernels()):
        return
    yield from ("", "Shape kernels: cumulant n gains nu^a times the integral of k[n,a,b] phi(z1) ... phi(zb),")
    yield "where z = t/tau and phi = f/alpha. Each is symmetric in its arguments and under z -> -z."
    for kernel in kernels:
        yield from _kernel("k[{},{},{}]".format(*kernel.index), kernel, sympy.S.One)
    if named := [kernel for kernel in kernels if kernel.index in PAPER_KERNELS]:
        yield from ("", "In the paper's units the variance gains J f + K f f")
    for kernel in named:
        yield from _kernel(PAPER_KERNELS[kernel.index], kernel, nu * (2 * nu) ** kernel.index[2])


def _kernel(name: str, kernel: Kernel, factor: sympy.Expr) -> Iterator[str]:
    for formula, points in readable_pieces(kernel):
        where = [f"  for {' <= '.join(map(str, points))}"] if points else []
        yield from _equation(name, [*text_series(factor * formula), *where])


def _values(report: Report) -> Iterator[str]:
    for method, (cumulants, energy) in report.values().items():
        yield from ("", f"At nu = {report.at}, by {METHOD_TEXT.get(method, method)}")
        for n, estimate in cumulants.items():
            yield from _equation(NAMES.get(n, f"cumulant {n}"), [repr(estimate)])
        if energy is not None:
            yield from _equation("energy", [repr(energy)])


def _equation(name: str, terms: Iterable[str]) -> Iterator[str]:
    line = f"  {name:<10} ="
    margin = len(line)
    for term in terms:
        if len(line) + len(term) >= TEXT_COLUMNS and len(line) > margin:
            yield line
            line = " " * margin
        line += f" {term}"
    yield line
