"""The options that choose what `derive`, `check` and `generate` work on: a prior, and a well of a potential."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bftsym.symbolic.potential import Potential

ROUTE_CHOICES = "auto", "langevin", "graphs", "operator", "loops"


def configure_model(parser: argparse.ArgumentParser, potential: str | None) -> None:
    """`potential` is that option's default."""
    add = parser.add_argument
    add("--potential", default=potential, metavar="EXPR", help="U(x), like 'x^2/2 + g*x^4' (default: exp(x) - 1 - x)")
    add("--around", metavar="X", help="the minimum of U to expand about, exactly, like 'sqrt(2)' (default: 0)")
    add("--set", action="append", metavar="NAME=VALUE", help="give parameters values, like g=0.5 or a=1,b=1/3")
    add("--prior", choices=["brownian", "smooth"], help="default: brownian, the paper's")


def chosen_well(arguments: argparse.Namespace) -> "Potential":
    """The potential about its minimum, with the values that were set."""
    from bftsym.symbolic.potential import POISSON, Potential

    values: dict[str, str] = {}
    for setting in (part for listed in arguments.set or () for part in listed.split(",")):
        name, _, value = (word.strip() for word in setting.partition("="))
        if not (name and value) or name in values:
            raise ValueError(f"--set takes NAME=VALUE, like g=0.5, once for each name; not {setting!r}")
        values[name] = value
    source = POISSON if arguments.potential is None else arguments.potential
    return Potential(source, 0 if arguments.around is None else arguments.around, values)
