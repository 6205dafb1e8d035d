"""`bftsym generate`: print derived formulas as numba code."""

import argparse
import sys
from pathlib import Path

from bftsym.cli.model import chosen_well, configure_model
from bftsym.files import whole_file, write_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without -o, it rewrites the package bftsym.generated."
    add = parser.add_argument
    add("--check", action="store_true", help="write nothing, and exit 1 if the code differs from its derivation")
    add("--order", type=int, metavar="N", help="the highest power of nu, or the number of loops (default: 2)")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--shape", action="store_true", help="add the kernels, and the cumulants for a sampled phi")
    kind.add_argument("--loops", action="store_true", help="print the expansion about a whole ML curve")
    add("--correlator", action="store_true", help="add the covariance of x(0) and x(z)")
    configure_model(parser, None)
    add("--moments", type=int, metavar="N", help="how many moments and cumulants (default: 4)")
    add("--force", action="store_true", help="take on an order that is refused as too slow")
    add("-o", "--output", metavar="FILE", help="write one module that needs only numpy and numba")


def run(arguments: argparse.Namespace) -> int:
    from bftsym.symbolic.formulas.typesetting import long_numbers
    from bftsym.symbolic.progress import showing_progress

    with showing_progress(), long_numbers():
        if arguments.output is None:
            return _package(arguments)
        if arguments.check:
            same = Path(arguments.output).read_bytes() == _source(arguments).encode()
            return _verdict(Path(arguments.output), [] if same else ["it differs from its derivation"])
        with whole_file(arguments.output) as scratch:
            scratch.write_text(_source(arguments), encoding="utf-8", newline="\n")
    print(f"wrote {arguments.output}", file=sys.stderr)
    return 0


def _source(arguments: argparse.Namespace) -> str:
    from bftsym.codegen.module import module_source
    from bftsym.codegen.package import PAPER_ORDER, checked_loops_source

    order = PAPER_ORDER if arguments.order is None else arguments.order
    well, prior = chosen_well(arguments), arguments.prior or "brownian"
    if arguments.loops:
        if arguments.moments is not None or arguments.correlator:
            raise ValueError("--loops always gives the same cumulants; leave out --moments and --correlator")
        if well.around != 0:
            raise ValueError(f"--loops counts x from the ML curve; write x + {well.around} for x in place of --around")
        return checked_loops_source(order, well.formula, arguments.force, prior)
    options = {"around": well.around, "prior": prior, "correlator": arguments.correlator, "force": arguments.force}
    count = 4 if arguments.moments is None else arguments.moments
    return module_source(order, well.formula, arguments.shape, count=count, **options)


def _package(arguments: argparse.Namespace) -> int:
    from bftsym.codegen.package import drift, package_folder, package_sources

    settings = (
        arguments.order,
        arguments.potential,
        arguments.around,
        arguments.set,
        arguments.prior,
        arguments.moments,
    )
    if arguments.shape or arguments.loops or arguments.correlator or any(setting is not None for setting in settings):
        raise ValueError("a module of your own needs a name; add -o FILE")
    folder, sources = package_folder(), package_sources()
    if not arguments.check:
        for name in sorted(drift(folder, sources).keys() & sources.keys()):
            write_text(folder / name, sources[name])
            print(f"wrote {folder / name}", file=sys.stderr)
    return _verdict(folder, [f"{name} {fault}" for name, fault in drift(folder, sources).items()])


def _verdict(path: Path, faults: list[str]) -> int:
    print(f"{path}: {'; '.join(faults)}" if faults else f"{path} is up to date", file=sys.stderr)
    return 1 if faults else 0
