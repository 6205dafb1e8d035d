"""`bftsym simulate`: event times that `bftsym estimate` reads, and on request the rate behind them."""

import argparse
import secrets
import sys
from pathlib import Path

from bftsym.files import whole_file, write_text

PATTERN = "relaxation", "shape", "dead_time", "burst_size", "burst_gap"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sigma", type=float, required=True, metavar="S", help="the volatility in dr = sigma r dW")
    parser.add_argument("--rate", type=float, required=True, metavar="R", help="the rate at time 0")
    parser.add_argument("--duration", type=float, required=True, metavar="T", help="the length of the record")
    parser.add_argument("--relaxation", type=float, metavar="T", help="pull the log rate back over this time")
    parser.add_argument("--shape", type=float, metavar="K", help="of gamma gaps: 1 is Poisson, 4 is regular")
    parser.add_argument("--dead-time", type=float, metavar="T", help="no event follows another sooner")
    parser.add_argument("--burst-size", type=float, metavar="N", help="the mean number of events in a burst")
    parser.add_argument("--burst-gap", type=float, metavar="T", help="the time between them (default: 0.004)")
    parser.add_argument("--seed", type=int, metavar="N", help="the same seed gives the same events")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the times here, one a line")
    parser.add_argument("--truth", metavar="FILE", help="write the true rate here, as CSV")


def run(arguments: argparse.Namespace) -> int:
    from bftsym.api.sampling import simulate

    output, truth = arguments.output, arguments.truth
    if output and truth and Path(output).resolve() == Path(truth).resolve():
        raise ValueError(f"--output and --truth both name {output}; give each its own file")
    seed = secrets.randbits(32) if arguments.seed is None else arguments.seed
    pattern = {name: value for name in PATTERN if (value := getattr(arguments, name)) is not None}
    simulation = simulate(arguments.sigma, arguments.rate, arguments.duration, seed, **pattern)
    if truth:
        rows = zip(simulation.t.tolist(), simulation.log_rate.tolist(), strict=True)
        write_text(truth, "t,log_rate\n" + "".join(f"{t!r},{s!r}\n" for t, s in rows))
    lines = (f"{float(time)!r}\n" for time in simulation.events)
    if output:
        with whole_file(output) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(lines)
    else:
        sys.stdout.writelines(lines)
    print(
        f"{simulation.events.size:,} events from seed {seed}; "
        f"estimate them with --start 0 --stop {arguments.duration:.15g}",
        file=sys.stderr,
    )
    return 0
