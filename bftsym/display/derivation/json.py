"""A derivation as JSON. Every exact number and formula is SymPy text."""

import json
from typing import Any

import sympy

from bftsym.display.derivation.report import Report
from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.formulas.parsing import formula_of
from bftsym.symbolic.formulas.typesetting import long_numbers, text
from bftsym.symbolic.graphs.closed_forms import closed_form
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.graphs.multigraph import PHI
from bftsym.symbolic.ring import coefficients
from bftsym.symbolic.symbols import nu
from bftsym.symbolic.values import Estimate

FORMAT_VERSION = 1


def as_json(report: Report) -> str:
    """One object. Each series is the list of its coefficients from ν⁰ on, and each exact value is SymPy text.

    Keys:
        format_version: 1.
        order, potential, around, parameters, prior, route: What was asked.
        moment, cumulant: The series for each n, as in `{"2": ["0", "1", "1/9"]}`.
        energy, energy_pole, level: With `--level`, or where the operator gives the series: the energy's series, its
            coefficient U(around)/2 of 1/ν, and the level.
        correlator: With `--correlator`: its series, as formulas in `z`.
        kernels: With `--shape`, a list of those that do not vanish: `n`, `a`, `b`, `arguments`, `formula`, `integral`.
        graphs: With `--steps`, a list: `n`, `a`, `b`, `lines`, the vertices with `phi`, `multiplicity`, `coefficient`,
            `value`, and the Langevin diagrams that are its `members`.
        at: With `--at`: `nu`, and under `truncation`, `pade`, `borel` and `exact`, each cumulant's `value` and `error`.
        energy_at: With `--at`: under each method, the energy's `value` and `error`.
    """
    with long_numbers():
        return json.dumps(_document(report), indent=1, allow_nan=False) + "\n"


def _document(report: Report) -> dict[str, Any]:
    d = report.derivation

    def listed(series: sympy.Expr) -> list[str]:
        return [text(coefficient) for coefficient in coefficients(series, d.order)]

    document = {
        "format_version": FORMAT_VERSION,
        "order": d.order,
        "potential": text(d.potential),
        "parameters": [str(parameter) for parameter in d.parameters],
        "route": d.route,
        "around": text(d.around),
        "prior": d.prior,
        "moment": {n: listed(series) for n, series in report.moments().items()},
        "cumulant": {n: listed(series) for n, series in report.cumulants().items()},
    }
    if report.energy is not None:
        pole = text(report.energy.coeff(nu, -1))
        document |= {
            "energy": listed(report.energy),
            "energy_pole": pole,
            "level": text(formula_of(report.level or "0")),
        }
    if report.correlator:
        document["correlator"] = [text(value) for value in d.correlator_terms().coefficients()]
    if d.shape:
        document["kernels"] = [_kernel(kernel) for kernel in report.kernels()]
    if report.steps:
        terms = report.graphs(d.order)
        document["graphs"] = [_index(index) | _diagram(graph) for index, graphs in terms for graph in graphs]
    if values := report.values():
        document["at"] = {"nu": report.at} | {
            method: {n: _estimate(value) for n, value in cumulants.items()} for method, (cumulants, _) in values.items()
        }
        if energies := {method: _estimate(energy) for method, (_, energy) in values.items() if energy is not None}:
            document["energy_at"] = energies
    return document


def _estimate(estimate: Estimate) -> dict[str, str]:
    return dict(zip(("value", "error"), repr(estimate).split(" +- "), strict=True))


def _index(index: tuple[int, int, int]) -> dict[str, Any]:
    return dict(zip("nab", index, strict=True))


def _kernel(kernel: Kernel) -> dict[str, Any]:
    form = closed_form(kernel)
    arguments = [str(z) for z in form.variables]
    return _index(kernel.index) | {
        "arguments": arguments,
        "formula": text(form.expr),
        "integral": text(kernel.integral()),
    }


def _diagram(diagram: Diagram) -> dict[str, Any]:
    return {
        "lines": [f"{name}({v},{w})" for name, (v, w) in diagram.lines()],
        "phi": [v for v, kind in enumerate(diagram.graph.kinds) if kind == PHI],
        "multiplicity": diagram.multiplicity,
        "coefficient": text(diagram.coefficient),
        "value": None if diagram.value is None else text(diagram.value),
    } | ({"members": [_diagram(member) for member in diagram.members]} if diagram.members else {})
