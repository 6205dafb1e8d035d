"""`bftsym derive`: print the exact series and shape kernels."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from bftsym.files import whole_file

FORMATS = {".tex": "latex", ".json": "json"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--order", type=int, default=2, metavar="N", help="the highest power of nu (default: 2, the paper's)")
    add("--shape", action="store_true", help="add the kernels that carry the shape of the ML curve")
    add(
        "--potential",
        default="exp(x) - 1 - x",
        metavar="EXPR",
        help="U(x), like 'x^2/2 + g*x^4' (default: %(default)s)",
    )
    add("--route", default="auto", choices=["auto", "langevin", "graphs", "operator"], help="default: the fastest")
    add("--steps", action="store_true", help="show the expanded terms, their pairings, and each integral's value")
    add("--moments", type=int, default=4, metavar="N", help="how many moments and cumulants (default: 4)")
    add("--at", metavar="NU", help="also sum the cumulants at this nu, with errors")
    add("--force", action="store_true", help="take on an order that is refused as too slow")
    add("--format", choices=["text", "latex", "json"], help="default: by the suffix of FILE, else text")
    add("-o", "--output", metavar="FILE", help="write here, not to standard output")


def run(arguments: argparse.Namespace) -> int:
    from bftsym.api.deriving import derive
    from bftsym.display.derivation.json import as_json
    from bftsym.display.derivation.latex import as_latex
    from bftsym.display.derivation.report import Report
    from bftsym.display.derivation.text import as_text
    from bftsym.symbolic.progress import showing_progress
    from bftsym.symbolic.reach import OutOfReach

    route = "langevin" if arguments.steps and arguments.route == "auto" else arguments.route
    try:
        derivation = derive(arguments.order, arguments.potential, route, arguments.shape, force=arguments.force)
    except OutOfReach as error:
        raise OutOfReach(f"{error}; the operator route has no --steps" if arguments.steps else error) from None
    report = Report(derivation, arguments.moments, arguments.steps, arguments.at)
    chosen = arguments.format or FORMATS.get(Path(arguments.output or "").suffix.lower(), "text")
    # Opening the output first finds a bad path before the long work.
    with whole_file(arguments.output) if arguments.output else nullcontext() as scratch, showing_progress():
        text = {"text": as_text, "latex": as_latex, "json": as_json}[chosen](report)
        if scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")
        else:
            sys.stdout.write(text)
    return 0
