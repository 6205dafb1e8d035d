"""The reference, from the signatures, the docstrings and the parsers of the commands."""

import argparse
import inspect
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import bftsym
from bftsym.api.batch import Fits
from bftsym.api.deriving import Derivation
from bftsym.checking.comparison import Check
from bftsym.checking.table import Checks
from bftsym.cli import COMMANDS
from bftsym.display import results
from bftsym.display.derivation.json import as_json
from bftsym.readers.recording import Recording, Train
from bftsym.runtime.effects import AdditiveCycle, AdditiveEffect, CycleFactor, Effect
from bftsym.runtime.forecast import Band, Growth
from bftsym.runtime.observations.history import History
from bftsym.runtime.solution import Comparison, Difference
from bftsym.sampler.draws import Draws
from bftsym.sampler.simulation import Simulation
from bftsym.symbolic.diagrams import Diagram
from bftsym.symbolic.values import Estimate, Values
from manual.docstrings import Entries, code, entries, markdown, prose, table
from manual.pages import ROOT

BANNER = "<!-- Written by `make reference` from the code: edit the docstrings and the help, not this page. -->"
# What the public functions and their results return. The names of these types are not public.
RETURNED: list[type] = [Fits, Recording, Train, Derivation, Values, Diagram, Checks, Simulation, Draws]
TUPLES: dict[Any, str] = {
    Comparison: "`fit.compare()`",
    Difference: "`fit.compare().difference`, for a series",
    Growth: "`fit.growth()`, which also has `span`",
    Band: "`fit.predictive()`",
    Effect: "`fit.effects[name]`",
    AdditiveEffect: "the same, where s itself is reported",
    CycleFactor: "`fit.cycles[name]`",
    AdditiveCycle: "the same, where s itself is reported",
    History: "`fit.history`",
    Estimate: "each method of `Values`; `float()` gives the value",
    Check: "each row of `d.check()`, which also has `passed`",
}
CONSTANTS = {"nu": "The SymPy symbol ν, in which every derived series is written."}


def reference() -> dict[Path, str]:
    made = {"python": _python(), "commands": _commands(), "json": _json()}
    return {ROOT / f"docs/reference/{name}.md": "\n\n".join([BANNER, *parts]) + "\n" for name, parts in made.items()}


def methods(kind: type) -> dict[str, Any]:
    """The public methods and properties of a type: ours, with a docstring that does not say otherwise."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("bftsym.")]
    found = {name: member for base in ours for name, member in vars(base).items() if not name.startswith("_")}
    return {
        name: member
        for name, member in found.items()
        if inspect.isfunction(member) or isinstance(member, property | cached_property)
        if member.__doc__ and "not public" not in member.__doc__.lower()
    }


def parser_of(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"bftsym.cli.{command}").configure(parser)
    return parser


def estimate_keys() -> Entries:
    """A key that is an attribute of the fit means what that does, unless the writer of the JSON says otherwise."""
    own = entries(results.json_object)
    others = set(results.ATTRIBUTE_KEYS).difference(*own)
    shared = {names: text for names, text in entries(bftsym.Fit).items() if others.issuperset(names)}
    return shared | own


def _python() -> Iterator[str]:
    yield "# Python reference"
    yield "Every public name. [Which function fits which data](../choosing.md) is the way in."
    yield ", ".join(f"[`{name}`](#{name.lower()})" for name in bftsym.__all__)
    for name in bftsym.__all__:
        yield f"## {name}"
        yield from [CONSTANTS[name]] if name in CONSTANTS else _described(f"bftsym.{name}", getattr(bftsym, name))
    yield "## What they return"
    yield "The members listed here are public. The names of these types are not, so do not import them."
    for kind in RETURNED:
        yield f"### {kind.__name__}"
        yield from _described("", kind)
    yield "### Named tuples"
    rows = (f"| {source} | {code(kind._fields)} |" for kind, source in TUPLES.items())
    yield "\n".join(["| From | Fields |", "|---|---|", *rows])


def _described(name: str, public: Any) -> Iterator[str]:
    if inspect.isfunction(public) or "\n    Args:" in public.__doc__:
        yield f"`{_call(name, public)}`"
    yield from markdown(public)
    if inspect.isclass(public):
        listed = {name for names in entries(public) for name in names}
        found = {name: member for name, member in methods(public).items() if name not in listed}
        if found:
            yield table("Member", {(_call(name, member),): member.__doc__ for name, member in found.items()})


def _call(name: str, member: Callable[..., Any]) -> str:
    """As it is called: without `self` and the annotations."""
    if not callable(member):
        return name
    parameters = inspect.signature(member).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    return name + str(inspect.Signature(bare)).replace("'", '"')


def _commands() -> Iterator[str]:
    yield "# Command reference"
    yield (
        "`bftsym COMMAND --help` prints the same, and `bftsym --version` the version. The exit status is 0 on success, "
        "1 for a failed check and 2 for bad input."
    )
    for command, summary in COMMANDS.items():
        parser = parser_of(command)
        yield f"## bftsym {command}"
        yield prose(f"{summary[0].upper()}{summary[1:]}. {parser.epilog or ''}")
        for place, group in enumerate(parser._action_groups):
            if group._group_actions:
                yield from [f"### {str(group.title).capitalize()}"] * (place > 1)  # the first two are argparse's own
                yield table("Option" if place else "Argument", dict(map(_option, group._group_actions)))


def _option(action: argparse.Action) -> tuple[tuple[str, ...], str]:
    value = "|".join(action.choices) if action.choices else str(action.metavar or action.dest.upper())
    value = "" if action.nargs == 0 else f"[{value}]" if action.nargs == "?" else value
    *short, long = action.option_strings or [""]
    remark = " (required)" * bool(action.required and long)
    return (*short, f"{long} {value}".strip()), (action.help or "").replace("%%", "%") + remark


def _json() -> Iterator[str]:
    yield "# JSON reference"
    yield "What `--format json` writes. Later releases add keys and change none."
    yield "## bftsym estimate"
    yield markdown(results.json_object)[0]
    yield table("Key", estimate_keys())
    yield "### Several units or conditions"
    yield table("Key", entries(results.json_document))
    yield "## bftsym derive"
    yield from markdown(as_json)
    yield "## bftsym check"
    yield f"A list of objects with the keys {code(Check._fields)}. {markdown(Check)[0]}"
