"""A derivation as a LaTeX document, with its diagrams drawn."""

from collections.abc import Iterator

import sympy

from bftsym.display.derivation.drawing import STYLES, picture
from bftsym.display.derivation.report import Report
from bftsym.symbolic.diagrams import Diagram, line
from bftsym.symbolic.formulas.parsing import formula_of
from bftsym.symbolic.formulas.typesetting import latex, latex_series, long_numbers
from bftsym.symbolic.graphs.closed_forms import readable_pieces
from bftsym.symbolic.symbols import nu, z

PREAMBLE = rf"""\documentclass{{article}}
\usepackage[margin=2cm]{{geometry}}
\usepackage{{amsmath, tikz}}
{STYLES}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{6pt}}
\setlength{{\lineskip}}{{8pt}}
\setlength{{\lineskiplimit}}{{3pt}}
\newcommand{{\formula}}[1]{{\par\hangindent=2em $\displaystyle #1$\par}}
\begin{{document}}
\raggedright"""
PRIOR_PARAGRAPHS = {
    "brownian": r"""With $z = t/\tau$, a path has the weight
$\exp\bigl(-\frac{1}{2\nu}\int dz\,[x'^2/2 + (1 + \phi)\,U(x)]\bigr)$,
as in Auconi, Codello, Burioni and Caldarelli, \emph{Bayesian Field Theory of the Rate Estimation}.""",
    "smooth": r"""Under the smooth prior, with $z = t/\tau$, a path has the weight
$\exp\bigl(-\frac{1}{\sqrt{8}\,\nu}\int dz\,[x''^2/2 + U(x)]\bigr)$.""",
}
KERNELS = r"""Cumulant $n$ gains $\nu^a \int k_{n,a,b}\,\phi(z_1)\cdots\phi(z_b)\,dz_1\cdots dz_b$.
Each kernel is symmetric in its arguments and under $z \to -z$."""
DIAGRAM_LEGEND = r"""The open circle is $x(0)$, a dot is a vertex of $U$, and a square one of $\phi\,U$.
A plain line across the distance $z$ is $LINE$, an arrow is $G$, and a dashed line is $C$.
Under a diagram stand its multiplicity times its coefficient, and its value if that is a number."""
METHOD_LATEX = {
    "truncation": "optimal truncation",
    "pade": r"Pad\'e approximants",
    "borel": r"Borel--Pad\'e summation",
    "exact": "the eigenproblem",
}
LONGEST_PARAGRAPH = 20_000  # characters; TeX holds a whole paragraph in memory


def as_latex(report: Report) -> str:
    """Needs amsmath, geometry and TikZ. Without `steps`, only the lower orders are drawn."""
    d = report.derivation
    with long_numbers():
        title = rf"\section*{{The posterior of $x = s - s^*$ through $\nu^{{{d.order}}}$}}"
        well = _formula("U(x)", d.potential, rf"\quad\text{{around }} x = {latex(d.around)}" * (d.around != 0))
        parts = [title, PRIOR_PARAGRAPHS[d.prior], well, *_series(report), *_kernels(report), *_diagrams(report)]
    return "\n".join([PREAMBLE, *parts, r"\end{document}", ""])


def _formula(name: str, formula: sympy.Expr, after: str = "") -> str:
    paragraphs = [f"{name} ="]
    for term in latex_series(formula):
        if len(paragraphs[-1]) > LONGEST_PARAGRAPH:
            paragraphs.append("{}")
        paragraphs[-1] += f"\n{term}"
    paragraphs[-1] += after
    return "\n".join(rf"\formula{{{paragraph}}}" for paragraph in paragraphs)


def _series(report: Report) -> Iterator[str]:
    yield r"\subsection*{Cumulants on a flat curve}"
    yield from (_formula(rf"\kappa_{{{n}}}", series) for n, series in report.cumulants().items())
    yield r"\subsection*{Moments}"
    yield from (_formula(rf"\langle {latex(sympy.Symbol('x') ** n)} \rangle", m) for n, m in report.moments().items())
    if identity := report.identity():
        yield _formula(rf"\langle {latex(identity[0])} \rangle", identity[1])
    if report.energy is not None:
        which = f"Level ${latex(formula_of(report.level))}$" if report.level else "Lowest eigenvalue"
        yield from (rf"\subsection*{{{which} of $-\nu\,\partial_x^2 + U/(2\nu)$}}", _formula("E", report.energy))
    if report.correlator:
        yield from (
            r"\subsection*{Covariance of $x(0)$ and $x(z)$}",
            _formula("C(z)", report.derivation.correlator().expr),
        )
    for method, (cumulants, energy) in report.values().items():
        yield rf"\subsection*{{At $\nu = {latex(formula_of(report.at))}$, by {METHOD_LATEX[method]}}}"
        named = {rf"\kappa_{{{n}}}": estimate for n, estimate in cumulants.items()} | ({"E": energy} if energy else {})
        for name, estimate in named.items():
            value, error = (latex(sympy.Float(part)) for part in repr(estimate).split(" +- "))
            yield rf"\formula{{{name} = {value} \pm {error}}}"


def _kernels(report: Report) -> Iterator[str]:
    if kernels := report.kernels():
        yield from (r"\subsection*{Shape kernels}", KERNELS)
    for kernel in kernels:
        for formula, points in readable_pieces(kernel):
            where = r"\quad\text{for } " + r" \le ".join(map(latex, points)) if points else ""
            yield _formula("k_{{{},{},{}}}".format(*kernel.index), formula, where)


def _diagrams(report: Report) -> Iterator[str]:
    d = report.derivation
    if d.route in ("operator", "loops") or d.prior != "brownian":
        return
    order = d.order if report.steps else min(d.order, 2 if d.shape else 3)
    yield from (
        rf"\subsection*{{Diagrams through order {order}}}",
        DIAGRAM_LEGEND.replace("LINE", latex(line(report.well.frequency, z))),
    )
    for (n, a, b), graphs in report.graphs(order):
        yield rf"\subsubsection*{{Cumulant {n} at ${latex(nu**a * sympy.Symbol('phi') ** b)}$}}"
        for i, graph in enumerate(graphs):
            yield _cell(graph) + (r"$=$ " + r"$+$ ".join(map(_cell, graph.members)) + r"\par" if graph.members else "")
            if i % 60 == 59:
                yield r"\par"


def _cell(diagram: Diagram) -> str:
    rows = [picture(diagram), rf"${diagram.multiplicity} \cdot ({latex(diagram.coefficient)})$"]
    if diagram.share is not None and not diagram.share.index[2]:
        rows.append(f"${' '.join(latex_series(diagram.value))}$")
    return "\\begin{tabular}{c}\n" + "\\\\\\noalign{\\vskip 4pt}\n".join(rows) + "\n\\end{tabular}\\hskip 0pt\\relax "
