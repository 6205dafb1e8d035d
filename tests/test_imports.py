"""Which folder may import which, and what each task loads."""

import ast
import subprocess
import sys
import tomllib

import pytest

DATA_TYPES = "readers.choices readers.clock readers.intervals readers.wording runtime.arrays runtime.result"
ALL = "symbolic codegen checking generated runtime sampler readers display api"
# Each folder may import itself, the small modules at the top, and these: a folder with all in it, or one module.
ALLOWED = {
    "symbolic": "",
    "codegen": "symbolic",
    "checking": "symbolic codegen",
    "generated": "",
    "runtime": "generated",
    "sampler": "runtime",
    "readers": "",
    "display": DATA_TYPES,
    "api": ALL,
    "validation": ALL,
    "cli": f"{ALL} validation __version__",
}
# A folder within one of those may import its parent's shared modules, and of its siblings only these.
SIBLINGS = {
    "symbolic.formulas": "",
    "symbolic.langevin": "symbolic.graphs",
    "symbolic.graphs": "symbolic.formulas",
    "symbolic.spectrum": "",
    "runtime.model": "",
    "runtime.observations": "runtime.model",
    "runtime.curve": "runtime.observations",
    "runtime.posterior": "runtime.observations runtime.curve",
    "runtime.sites": "runtime.model runtime.observations runtime.posterior",
    "runtime.solvers": "runtime.model runtime.observations runtime.curve runtime.posterior runtime.sites",
    "runtime.evidence": "runtime.model runtime.observations runtime.curve runtime.posterior runtime.sites "
    "runtime.solvers",
    "runtime.selection": "runtime.model runtime.observations runtime.sites runtime.solvers runtime.evidence",
    "readers.tables": "",
    "readers.tables.cells": "",
    "readers.tables.series": "readers.tables",
    "readers.formats": "readers.tables readers.objects",
    "readers.formats.sortings": "readers.formats readers.tables readers.objects",
    "readers.objects": "readers.tables",
    "display.derivation": "symbolic",
    "validation.check": "",
    "cli.estimate": "",
}
# These use the folders beside them, so are not shared.
JOINERS = {"runtime.pipeline", "runtime.solution", "runtime.forecast", "runtime.weighing"}
JOINERS |= {f"symbolic.{name}" for name in ("derivation", "diagrams", "prior_routes", "routes", "values")}
WITHOUT_SYMPY = ("runtime", "sampler", "readers", "generated")
MOST_FILES = 18


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def within(name, places):
    return any(f"{name}.".startswith(f"{place}.") for place in places)


def forbidden(folder, source):
    top = folder.split(".")[0]
    allowed = [
        folder,
        "errors",
        "files",
        "interrupts",
        "progress",
        *ALLOWED[top].split(),
        *SIBLINGS.get(folder, "").split(),
    ]
    for name in imports(source):
        package, _, inner = name.partition(".")
        if package == "bftsym":
            inner = inner or "api"  # the package itself holds the public functions
            of_parent = within(inner, [top]) and (folder == top or not within(inner, [*SIBLINGS, *JOINERS]))
            if not (of_parent or within(inner, allowed)):
                yield name
        elif package == "sympy" and (top in WITHOUT_SYMPY or folder == "display"):
            yield name


def path_of(root, folder):
    return root / ("generated" if folder == "generated" else f"bftsym/{folder.replace('.', '/')}")


@pytest.mark.parametrize("folder", [*ALLOWED, *SIBLINGS])
def test_each_folder_imports_only_what_it_may(root, folder):
    paths = [*path_of(root, folder).glob("*.py")]
    found = {path.name: [*forbidden(folder, path.read_text(encoding="utf-8"))] for path in paths}
    assert 0 < len(paths) <= MOST_FILES or folder == "generated"
    assert {name: bad for name, bad in found.items() if bad} == {}


def test_every_folder_has_a_rule_and_is_installed(root):
    found = {".".join(path.parent.relative_to(root).parts) for path in (root / "bftsym").rglob("*.py")}
    listed = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert found | {"bftsym.generated"} == set(listed) == {"bftsym", *(f"bftsym.{n}" for n in [*ALLOWED, *SIBLINGS])}


@pytest.mark.parametrize(
    ("folder", "source"),
    [
        ("readers", "import sympy"),
        ("readers", "from bftsym import symbolic"),
        ("display", "def f():\n  from bftsym.runtime.curve.ml import ml_curve"),
        ("runtime.curve", "from bftsym.runtime.posterior import loops"),
        ("runtime.curve", "from bftsym.runtime.pipeline import estimate_rate"),
        ("symbolic.graphs", "import bftsym.symbolic.langevin.trees"),
        ("validation", "from bftsym.cli import main"),
    ],
)
def test_the_rules_can_fail(folder, source):
    assert len([*forbidden(folder, source)]) == 1


def test_derivations_use_the_public_interface_alone(root):
    import bftsym

    public = {"bftsym", *(f"bftsym.{name}" for name in bftsym.__all__)}
    used = {name for path in (root / "derivations").glob("*.py") for name in imports(path.read_text(encoding="utf-8"))}
    assert {name for name in used if name.startswith("bftsym")} <= public


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import bftsym.cli", {"numpy", "sympy", "numba"}),
        ("import bftsym; bftsym.derive(2, shape=True).kernel(2, 1, 1)", {"numba"}),
        ("import bftsym; bftsym.estimate(range(99), 0.1).interval()", {"sympy", "matplotlib", "pandas"}),
    ],
)
def test_a_task_loads_only_what_it_needs(code, unwanted):
    run = subprocess.run([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert not unwanted & set(run.stdout.decode().split())
