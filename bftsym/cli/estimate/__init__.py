"""`bftsym estimate`: the options. The rest is in `work.py`, which loads only when there is a file to read."""

import argparse
import os
import re

from bftsym.cli.estimate.reading import FILES, add_reading


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.epilog = (
        "Times T are numbers in the file's unit, or in seconds with --time-unit. "
        "For timestamps they are seconds from the first event, or timestamps such as 2019-07-06T03:22:35."
    )
    parser._negative_number_matcher = re.compile(r"-[.(\d]|-\w+[*/^( ]")  # -1e3, -1,0,1 and -s/2 are not options
    parser.add_argument("file", metavar="FILE", help=FILES)
    for title, add in (
        ("reading", add_reading),
        ("units", _units),
        ("what was observed", _observation),
        ("trials", _trials),
        ("the model", _model),
        ("cycles, covariates and a forecast", _calendar),
        ("the estimate", _estimate),
        ("output", _output),
    ):
        add(parser.add_argument_group(title))


def run(arguments: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the cores are for the units
    from bftsym.cli.estimate.work import estimate_file

    estimate_file(arguments)
    return 0


def _units(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--unit", action="append", metavar="ID", help="one unit, or a list with commas (default: all)")
    group.add_argument("--label", metavar="L,L,...", help="keep the units with these labels, such as good,mua")
    group.add_argument(
        "--quality", action="store_true", help="keep units with ISI violations < 0.5 and presence ratio > 0.9"
    )
    workers = group.add_mutually_exclusive_group()
    workers.add_argument("--jobs", type=int, metavar="N", help="processes (default: one to a core, up to 8)")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run the units on this Dask cluster")


def _observation(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--start", metavar="T", help="the window's start (default: the file's, or from the events)")
    group.add_argument("--stop", metavar="T", help="the window's stop")
    group.add_argument(
        "--intervals", metavar="T..T,T..T", help="what was observed, or a file with a start and a stop on each line"
    )
    group.add_argument("--trials", type=int, metavar="N", help="the events pool N repeats of one rate")
    group.add_argument("--resolution", type=float, metavar="DT", help="the clock's tick; 0 if the times are exact")


def _trials(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--align", metavar="FILE|COLUMN", help="a PSTH: cut a trial around each of these times")
    group.add_argument("--window", metavar="T..T", help="a trial's start and stop (default with --align: -0.5..1 s)")
    group.add_argument("--by", metavar="COLUMN", help="a curve for each condition in this column of the trials")


def _model(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--model",
        choices=("auto", "paper"),
        help="auto lets the data choose the next four; paper is Poisson events and a Brownian log rate "
        "(default: paper for event times; auto for counts and series, and with --align, --window, --by or --density)",
    )
    add("--history", nargs="?", const="yes", choices=("auto", "yes", "no"), help="fit refractoriness and bursts")
    add("--dispersion", metavar="X", help="the variance of counts over Poisson's: a number, auto, or yes to insist")
    add("--prior", metavar="NAME", help="brownian, which suits rough and sudden changes; smooth; reverting; or auto")
    add("--adaptive", nargs="?", const="yes", choices=("auto", "yes", "no"), help="let sigma vary in time")
    add("--memory", metavar="T", help="the time in which the reverting prior returns (default: fitted)")
    add("--baseline", metavar="S", help="the value of s that it returns to (default: fitted)")
    add(
        "--likelihood",
        metavar="NAME|FORMULA",
        help="the rows are noisy values: gaussian, student, binomial, poisson, negative_binomial, gamma, variance, or "
        "their log density in y and s",
    )
    add("--quantity", metavar="FORMULA", help="what to report of s, such as 'exp(s)' (default: the likelihood's own)")
    add("--density", action="store_true", help="the values are samples: give their density, from --start to --stop")


def _calendar(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--cycles",
        metavar="C,C",
        help="day, week, year or periods such as 12 or 28d; no; or auto (default with --model auto)",
    )
    add("--covariates", metavar="A,B", help="columns of numbers or categories, each with an effect on the rate")
    add("--ahead", type=int, metavar="N", help="forecast N more bins or values")
    add("--accumulate", action="store_true", help="a missing bin's events are in the next bin's count")
    add("--population", metavar="N|COLUMN", help="give rates per 100,000 people")


def _estimate(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--sigma", default="auto", metavar="S", help="a number, max, integrate or auto (default)")
    group.add_argument("--method", default="auto", metavar="M", help="local, shape, loops, exact or auto (default)")
    group.add_argument("--order", type=int, default=2, metavar="N", help="of method loops (default: 2)")
    group.add_argument("--tol", type=float, default=1e-3, metavar="X", help="the largest error (default: 0.001)")


def _output(group: argparse._ArgumentGroup) -> None:
    times = group.add_mutually_exclusive_group()
    times.add_argument("--at", metavar="T,T,...", help="output times (default: a grid that resolves the curve)")
    times.add_argument("--points", type=int, metavar="N", help="an even grid of N output times")
    group.add_argument("--level", type=float, default=0.95, metavar="P", help="of the band (default: 0.95)")
    group.add_argument("--compare", metavar="T..T,T..T", help="the mean rate in the second stretch over the first")
    group.add_argument(
        "--per", choices=("s", "min", "h", "day", "week", "month", "year"), help="the rates' unit of time"
    )
    group.add_argument("--format", choices=("text", "csv", "json"), help="default: by the name after -o, else text")
    group.add_argument("-o", "--output", metavar="FILE", help="write the result here, and print the summary")
    group.add_argument("--plot", metavar="FILE", help="a .png, .pdf or .svg; with {unit} in it, one for each unit")
    group.add_argument("-q", "--quiet", action="store_true", help="no notes and no progress bar; warnings remain")
