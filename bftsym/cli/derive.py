"""`bftsym derive`: print the exact series and shape kernels."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from bftsym.cli.model import ROUTE_CHOICES, chosen_well, configure_model
from bftsym.files import whole_file

if TYPE_CHECKING:
    from bftsym.display.derivation.report import Report

DERIVATION_FORMATS = {
    ".txt": "text",
    ".tex": "latex",
    ".json": "json",
    ".wl": "mathematica",
    ".m": "mathematica",
    ".c": "c",
    ".jl": "julia",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--order", type=int, default=2, metavar="N", help="the highest power of nu (default: 2, the paper's)")
    add("--shape", action="store_true", help="add the kernels that carry the shape of the ML curve")
    configure_model(parser, "exp(x) - 1 - x")
    add("--route", default="auto", choices=ROUTE_CHOICES, help="default: the fastest")
    add("--level", metavar="N", help="the energy of this level, a number or a name like n (default: 0, the lowest)")
    add("--correlator", action="store_true", help="add the covariance of x(0) and x(z)")
    add("--steps", action="store_true", help="show the expanded terms, their pairings, and each integral's value")
    add("--moments", type=int, default=4, metavar="N", help="how many moments and cumulants (default: 4)")
    add("--at", metavar="NU", help="add the cumulants and the energy at this nu, by each method, with errors")
    add("--digits", type=int, metavar="N", help="of the exact values of --at (default: 15)")
    add("--force", action="store_true", help="take on an order that is refused as too slow")
    add(
        "--format",
        choices=[*dict.fromkeys(DERIVATION_FORMATS.values())],
        help="default: by the suffix of FILE, else text",
    )
    add("-o", "--output", metavar="FILE", help="write here, not to standard output")


def run(arguments: argparse.Namespace) -> int:
    from bftsym.api.deriving import derive
    from bftsym.display.derivation.report import Report
    from bftsym.symbolic.formulas.typesetting import long_numbers
    from bftsym.symbolic.progress import showing_progress
    from bftsym.symbolic.reach import OutOfReach

    well, prior = chosen_well(arguments), arguments.prior or "brownian"
    route = "langevin" if arguments.steps and (arguments.route, prior) == ("auto", "brownian") else arguments.route
    options = {"around": well.around, "prior": prior, "force": arguments.force}
    try:
        derivation = derive(arguments.order, well.formula, route, arguments.shape, **options)
    except OutOfReach as error:
        raise OutOfReach(f"{error}; the operator route has no --steps" if arguments.steps else error) from None
    additions = arguments.steps, arguments.at, arguments.level, arguments.correlator, arguments.digits
    chosen = arguments.format or DERIVATION_FORMATS.get(Path(arguments.output or "").suffix.lower(), "text")
    # Opening the output first finds a bad path before the long work.
    with whole_file(arguments.output) if arguments.output else nullcontext() as scratch, showing_progress():
        with long_numbers():
            text = _printed(Report(derivation, arguments.moments, *additions), chosen)
        if scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")
        else:
            sys.stdout.write(text)
    return 0


def _printed(report: "Report", chosen: str) -> str:
    from bftsym.display.derivation.json import as_json
    from bftsym.display.derivation.latex import as_latex
    from bftsym.display.derivation.text import as_text, heading

    if printer := {"text": as_text, "latex": as_latex, "json": as_json}.get(chosen):
        return printer(report)
    from bftsym.codegen.export import exported

    if report.steps or report.at is not None:
        raise ValueError(f"the {chosen} format holds functions alone; leave out --steps and --at")
    about = [
        "Written by bftsym derive.",
        heading(report),
        *[f"The energy is that of level {report.level}."] * bool(report.level),
    ]
    return exported(chosen, report.functions(), report.derivation.parameters, report.derivation.order, about)
