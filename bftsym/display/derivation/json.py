"""A derivation as JSON. Every exact number and formula is SymPy text."""

import json
from typing import Any

import sympy

from bftsym.display.derivation.report import Report
from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.formulas.typesetting import long_numbers
from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.graphs.multigraph import PHI
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu

FORMAT_VERSION = 1


def as_json(report: Report) -> str:
    """Each series is the list of its coefficients, from ν⁰."""
    with long_numbers():
        return json.dumps(_document(report), indent=1, allow_nan=False) + "\n"


def _document(report: Report) -> dict[str, Any]:
    d = report.derivation

    def listed(series: sympy.Expr) -> list[str]:
        return [str(coefficient) for coefficient in coefficients(series, d.order)]

    document = {
        "format_version": FORMAT_VERSION,
        "order": d.order,
        "potential": str(d.potential),
        "parameters": [str(parameter) for parameter in d.parameters],
        "route": d.route,
        "moment": {n: listed(series) for n, series in report.moments().items()},
        "cumulant": {n: listed(series) for n, series in report.cumulants().items()},
    }
    if (energy := report.energy()) is not None:
        document |= {"energy": listed(energy), "energy_pole": str(energy.coeff(nu, -1))}
    if d.shape:
        document["kernels"] = [_kernel(kernel) for kernel in report.kernels()]
    if report.steps:
        terms = report.graphs(d.order)
        document["graphs"] = [_index(index) | _diagram(graph) for index, graphs in terms for graph in graphs]
    if report.at is not None:
        document["at"] = {"nu": report.at} | {
            method: {n: dict(zip(("value", "error"), repr(e).split(" +- "), strict=True)) for n, e in values.items()}
            for method, values in report.values().items()
        }
    return document


def _index(index: tuple[int, int, int]) -> dict[str, Any]:
    return dict(zip("nab", index, strict=True))


def _kernel(kernel: Kernel) -> dict[str, Any]:
    form = closed_form(kernel)
    arguments = [str(z) for z in form.variables]
    return _index(kernel.index) | {
        "arguments": arguments,
        "formula": str(form.expr),
        "integral": str(kernel.integral()),
    }


def _diagram(diagram: Diagram) -> dict[str, Any]:
    return {
        "lines": [f"{name}({v},{w})" for name, (v, w) in diagram.lines()],
        "phi": [v for v, kind in enumerate(diagram.graph.kinds) if kind == PHI],
        "multiplicity": diagram.multiplicity,
        "coefficient": str(diagram.coefficient),
        "value": None if diagram.value is None else str(diagram.value),
    } | ({"members": [_diagram(member) for member in diagram.members]} if diagram.members else {})
