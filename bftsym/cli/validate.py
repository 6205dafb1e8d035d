"""`bftsym validate`: a table of claims against simulation, and the paper's figures."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

MAX_EFFORT = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--figures", type=Path, metavar="DIR", help="redraw the paper's figures in this folder")
    parser.add_argument(
        "--spikes", metavar="FILE", help="a file that `bftsym estimate` reads (default: a simulated neuron)"
    )
    parser.add_argument("--unit", metavar="ID", help="its unit (default: the two most active)")
    parser.add_argument("--column", metavar="NAME", help="its column of times")
    parser.add_argument("--time-unit", choices=("s", "ms", "us"), help="its unit of time")
    parser.add_argument("--only", metavar="NAME,...", help="these experiments alone, such as cumulants,neuron")
    parser.add_argument(
        "--effort", type=float, default=1.0, metavar="X", help="scales every simulation; too little misses the faults"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would spin on the chains' cores
    from bftsym.api.reading import read
    from bftsym.validation.claims import table
    from bftsym.validation.neuron import most_active
    from bftsym.validation.run import Run
    from bftsym.validation.suite import validate

    neurons = {}
    if arguments.spikes:
        recording = read(arguments.spikes, arguments.unit, column=arguments.column, time_unit=arguments.time_unit)
        neurons = most_active(recording)
    if arguments.figures:
        _prepare(arguments.figures)
    settings = Run(arguments.effort, arguments.seed, arguments.figures, progress=True, neurons=neurons)
    claims = validate(settings, arguments.only.split(",") if arguments.only else ())
    print(table(claims))
    failed = sum(not claim.passed for claim in claims)
    outcome = f"{failed} of {len(claims)} comparisons failed" if failed else f"all {len(claims)} comparisons passed"
    print(outcome + (f"; the figures are in {arguments.figures}" if arguments.figures else ""), file=sys.stderr)
    return 1 if failed else 0


def _check(arguments: argparse.Namespace) -> None:
    if not 0 < arguments.effort <= MAX_EFFORT:
        raise ValueError(f"--effort must be above 0 and at most {MAX_EFFORT}, not {arguments.effort:g}")
    if arguments.seed < 0:
        raise ValueError(f"--seed must be a whole number from 0 up, not {arguments.seed}")
    if not arguments.spikes and (arguments.unit or arguments.column or arguments.time_unit):
        raise ValueError("--unit, --column and --time-unit describe a spike file; name it with --spikes")


def _prepare(folder: Path) -> None:
    """Find out now, not after minutes of simulation, whether the figures can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"cannot write figures in {folder}: {error.strerror}; name another folder") from error
