"""The command line. Each command is a module with `configure(parser)` and `run(arguments) -> exit status`.

Only the chosen command's module is loaded, and it imports the heavy libraries inside `run`.
"""

import argparse
import atexit
import gc
import os
import sys
import warnings
from importlib import import_module

from bftsym import __version__

COLLECTED_OBJECTS = 200_000  # new objects between two runs of the collector
COMMANDS = {
    "estimate": "estimate a rate and its band from a file of event times or counts",
    "derive": "derive the posterior's corrections exactly, to any order",
    "check": "check the derived formulas by high-precision numerics",
    "generate": "print derived formulas as numba code",
    "simulate": "draw a geometric Brownian rate and its events, Poisson or not",
    "validate": "compare the theory with simulation, and redraw the paper's figures",
}


def main(argv: list[str] | None = None) -> int:
    """Run one command. Exit 0 on success, 1 for a failed check, 2 for bad input."""
    words = sys.argv[1:] if argv is None else argv
    if argv is None:  # the process is ours, and each search for cycles among numba's objects takes 0.1 to 0.3 s
        gc.set_threshold(COLLECTED_OBJECTS)
        atexit.register(gc.freeze)
    parser = argparse.ArgumentParser(prog="bftsym", description="Bayesian field theory of rate estimation.")
    parser.add_argument("--version", action="version", version=f"bftsym {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:
            module = import_module(f"bftsym.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as in `bftsym ... | head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"bftsym {arguments.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
