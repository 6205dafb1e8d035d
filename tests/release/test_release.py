"""A program written against a release keeps working. Add to the surface; never change the two JSON files."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from release import models, surface

import bftsym

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text(encoding="utf-8"))
SECOND = json.loads((HERE / "second.json").read_text(encoding="utf-8"))
# That release reported 0.007435, but its own evidence at given sigmas, by two, three or four loops, peaks here.
CORRECTED = {"counts, smooth": {"sigma": 0.007532}}
RELEASES = RELEASED, SECOND


def broken_calls(old, new):
    """The released arguments that moved or changed, and the new ones that a released call would have to give."""
    if old is None:
        return []
    placed = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    moved = [argument for argument, now in zip(placed, new, strict=False) if argument != now]
    required = [a for a in new if a not in old and a[2] is None and not a[1].startswith("VAR")]
    return moved + [argument for argument in old if argument not in new] + required


def assert_kept(old, new):
    assert old.keys() <= new.keys()
    assert {name: broken for name in old if (broken := broken_calls(old[name], new[name]))} == {}


def assert_holds(old, new):
    """Every key of a released JSON document is still there, with its value."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(old[key], new[key])
    elif isinstance(old, list):
        for before, now in zip(old, new, strict=True):
            assert_holds(before, now)
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old)


def test_the_comparison_sees_a_break():
    old = surface.signature(lambda a, b=1, *, c=2: 0)
    assert not broken_calls(old, surface.signature(lambda a, b=1, d=0, *, e=3, c=2: 0))
    for new in (lambda a, d=0, b=1, *, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, d: 0, lambda a, b=1: 0):
        assert broken_calls(old, surface.signature(new))


def test_functions_keep_their_arguments_and_defaults():
    for release in RELEASES:
        assert release["names"].keys() <= set(bftsym.__all__)
        functions = {name: old for name, old in release["names"].items() if old is not None}
        assert_kept(functions, {name: surface.signature(getattr(bftsym, name)) for name in functions})


def test_results_keep_their_attributes_and_methods():
    now = {name: surface.members(result) for name, result in surface.results().items()}
    for release in RELEASES:
        for name, members in release["members"].items():
            assert_kept(members, now[name])


@pytest.mark.parametrize("command", SECOND["flags"])
def test_commands_keep_their_flags(command):
    now = surface.flags(command)
    for release in RELEASES:
        for flag, (takes_value, default, choices) in release["flags"][command].items():
            assert now[flag][:2] == [takes_value, default], flag
            assert now[flag][2] is None or set(choices) <= set(now[flag][2]), flag


@pytest.mark.parametrize("module", SECOND["generated"])
def test_generated_modules_keep_their_functions(module):
    for release in RELEASES:
        assert_kept(release["generated"].get(module, {}), surface.generated(module))


def test_json_and_csv_keep_their_keys_columns_and_values():
    now = surface.outputs()
    assert now["counts csv"] == SECOND["counts csv"]
    for release in RELEASES:
        assert now["csv"] == release["csv"]
        assert_holds(release["derive"], now["derive"])
    for release, name in ((RELEASED, "estimate"), (SECOND, "estimate"), (SECOND, "counts")):
        old, new = release[name], now[name]
        assert old.keys() <= new.keys() and old.get("compare", {}).keys() <= new.get("compare", {}).keys()
        for key in ("sigma_mode", "count", "t_start", "t_stop", "trials", "time_unit", "level", "intervals", "t"):
            assert_holds(old[key], new[key])
        for key in ("sigma", "rate", "low", "high", "mean", "variance", "log_evidence"):  # each within its tolerance
            assert new[key] == pytest.approx(old[key], rel=2e-3, abs=1e-3 * (key == "mean"))


@pytest.mark.parametrize("name", SECOND["models"])
def test_a_call_that_names_its_model_keeps_its_numbers(name):
    now = models.numbers(name)
    for key, old in (SECOND["models"][name] | CORRECTED.get(name, {})).items():
        slack = {"abs": 0.05} if key == "evidence" else {"rel": 0.01}
        assert now[key] == (old if isinstance(old, str | int) else pytest.approx(old, **slack)), key


def test_a_seed_gives_the_released_events():
    events = bftsym.simulate(0.08, 20, 100, seed=1).events
    assert [events.size, events.sum()] == pytest.approx(RELEASED["simulate"], rel=1e-12)


def test_a_module_that_the_release_generated_runs_beside_the_shipped_one(tmp_path):
    from bftsym.generated import loops1

    stored = {"__name__": "stored"}
    exec((HERE / "stored" / "loops1.txt").read_text(encoding="utf-8"), stored)
    arguments = 0.3, np.linspace(0, 10, 101), np.ones((100, 3)), [0.0, 5.0]
    assert stored["cumulants"](*arguments) == pytest.approx(loops1.cumulants(*arguments), rel=1e-9)


def test_a_cache_folder_of_the_release_is_used_rightly_or_ignored(tmp_path):
    shutil.copy(HERE / "stored" / "loops1.txt", tmp_path / RELEASED["cached"])
    code = """
from bftsym.codegen.cache import derived_loops
from bftsym.generated import loops1
arguments = 0.3, range(11), [[1.0] * 3] * 10, [0.0, 5.0]
assert abs(derived_loops(1).cumulants(*arguments) - loops1.cumulants(*arguments)).max() < 1e-12
"""
    environment = os.environ | {"BFTSYM_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
