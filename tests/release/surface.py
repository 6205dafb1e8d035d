"""The public surface of the installed package, as plain data. `surface.json` and `second.json` hold the releases'."""

import argparse
import contextlib
import importlib
import inspect
import io
import json
from pathlib import Path

import numpy as np

import bftsym
from bftsym.cli import COMMANDS, main

COAL = str(Path(__file__).parents[2] / "examples" / "coal.csv")
DISCOVERIES = str(Path(COAL).with_name("discoveries.csv"))
GENERATED = ["series", "kernels", "shape", "correlator", *(f"loops{order}" for order in range(1, 6))]
GENERATED += [f"smooth{order}" for order in range(1, 5)]


def signature(function):
    """[name, kind, default] for each argument."""
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def results():
    """One object of each kind that a public function returns."""
    derivation, recording = bftsym.derive(2, shape=True), bftsym.read(COAL)
    fit = bftsym.estimate(np.arange(40.0), 0.1, points=3)
    return {
        "Fit": fit,
        "Comparison": fit.compare((0, 10), (20, 30)),
        "Fits": bftsym.estimate_many({"a": np.arange(40.0)}, sigma=0.1, points=3),
        "Derivation": derivation,
        "Values": derivation.at(0.1),
        "Diagram": derivation.diagrams(2)[0],
        "Recording": recording,
        "Train": recording["events"],
        "Simulation": bftsym.simulate(0.1, 1, 10, seed=0),
        "Draws": bftsym.sample_field(0.01, draws=4000, seed=0),
    }


def members(result):
    """Each attribute without an underscore, with its arguments if it is a method of ours."""
    found = {name: getattr(result, name) for name in dir(result) if not name.startswith("_")}
    ours = {name for name, value in found.items() if inspect.ismethod(value) and "bftsym" in value.__module__}
    return {name: signature(value) if name in ours else None for name, value in found.items()}


def flags(command):
    """[whether it takes a value, default, choices] for each flag."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"bftsym.cli.{command}").configure(parser)
    return {
        flag: [action.nargs != 0, action.default, action.choices and list(action.choices)]
        for action in parser._actions
        for flag in action.option_strings
    }


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        assert main(list(words)) == 0
    return out.getvalue()


def generated(name):
    module = importlib.import_module(f"bftsym.generated.{name}")
    prefixes = ("cumulant", "moment_", "k_", "expand", "ORDER", "covariance", "correlator")
    found = {key: value for key, value in vars(module).items() if key.startswith(prefixes)}
    return {key: signature(value) if inspect.isfunction(value) else None for key, value in found.items()}


def outputs():
    """What the commands print for other programs to read."""
    estimate = ("estimate", COAL, "--points", "5", "--format")
    counts = ("estimate", DISCOVERIES, "--model", "paper", "--compare", "1860..1900,1900..1950", *estimate[2:])
    return {
        "estimate": json.loads(printed(*estimate, "json")),
        "csv": printed(*estimate, "csv").splitlines()[0],
        "counts": json.loads(printed(*counts, "json")),
        "counts csv": printed(*counts, "csv").splitlines()[0],
        "derive": json.loads(printed("derive", "--shape", "--steps", "--at", "0.1", "--format", "json")),
    }


def surface():
    public = {name: getattr(bftsym, name) for name in bftsym.__all__}
    return {
        "names": {name: signature(value) if inspect.isfunction(value) else None for name, value in public.items()},
        "members": {name: members(result) for name, result in results().items()},
        "flags": {command: flags(command) for command in COMMANDS},
        "generated": {name: generated(name) for name in GENERATED},
        "check": list(json.loads(printed("check", "--digits", "10", "--format", "json"))[0]),
        **outputs(),
    }
