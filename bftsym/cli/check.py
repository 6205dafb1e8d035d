"""`bftsym check`: compare the derived formulas with high-precision numerics."""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from bftsym.cli.model import ROUTE_CHOICES, chosen_well, configure_model

if TYPE_CHECKING:
    from bftsym.checking.table import Checks

CHOICES = "order", "potential", "around", "set", "prior", "route", "level"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With the options of derive it checks that derivation. Without, the engine and the shipped code."
    add = parser.add_argument
    add("--digits", type=int, default=30, metavar="N", help="digits that must agree (default: 30)")
    add("--format", choices=["text", "json"], default="text", help="json gives every digit")
    add("--order", type=int, metavar="N", help="the highest power of nu (default: 2)")
    add("--shape", action="store_true", help="add the kernels that carry the shape of the ML curve")
    configure_model(parser, None)
    add("--route", choices=ROUTE_CHOICES, help="default: the fastest")
    add("--level", metavar="N", help="the energy of this level, a number or a name (default: 2, and all at once)")
    add("--force", action="store_true", help="take on an order that is refused as too slow")


def run(arguments: argparse.Namespace) -> int:
    if arguments.shape or arguments.force or any(getattr(arguments, name) is not None for name in CHOICES):
        checks = _of_derivation(arguments)
    else:
        from bftsym.validation.check.rows import run_checks

        checks = run_checks(arguments.digits)
    print(json.dumps([row._asdict() for row in checks], indent=1) if arguments.format == "json" else checks.table())
    print(checks.verdict(), file=sys.stderr)
    return 0 if checks.passed else 1


def _of_derivation(arguments: argparse.Namespace) -> "Checks":
    """As for `derive`, the values that are set go into the potential."""
    from bftsym.checking.derivation import checks_of
    from bftsym.checking.table import Checks
    from bftsym.symbolic.derivation import Derivation
    from bftsym.symbolic.progress import showing_progress

    well, order = chosen_well(arguments), 2 if arguments.order is None else arguments.order
    options = {"around": well.around, "prior": arguments.prior or "brownian", "force": arguments.force}
    derivation = Derivation(order, well.formula, arguments.route or "auto", arguments.shape, **options)
    with showing_progress():
        return Checks(checks_of(derivation, arguments.digits, arguments.level, {}, arguments.force))
