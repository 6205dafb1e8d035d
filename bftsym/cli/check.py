"""`bftsym check`: compare the derived formulas with high-precision numerics."""

import argparse
import json
import sys


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--digits", type=int, default=30, metavar="N", help="digits that must agree (default: 30)")
    parser.add_argument("--format", choices=["text", "json"], default="text", help="json gives every digit")


def run(arguments: argparse.Namespace) -> int:
    from bftsym.validation.check.rows import run_checks

    checks = run_checks(arguments.digits)
    if arguments.format == "json":
        print(json.dumps([check._asdict() for check in checks], indent=1))
    else:
        row = "{:<56} {:<22} {:<25} {:>6} {:>8}  {}".format
        print(row("", "exact", "numerically", "digits", "required", "").rstrip())
        for name, exact, quadrature, digits, required in checks:
            brief = exact if len(exact) <= 22 else "(a long formula)"
            mantissa, mark, exponent = quadrature.partition("e")
            decimal = (
                quadrature if len(quadrature) <= 25 else f"{mantissa[: 22 - len(mark + exponent)]}...{mark}{exponent}"
            )
            print(row(name, brief, decimal, digits, required, "ok" if digits >= required else "FAILED"))
    failed = [check.name for check in checks if not check.passed]
    print(f"failed: {'; '.join(failed)}" if failed else f"all {len(checks)} checks passed", file=sys.stderr)
    return 1 if failed else 0
