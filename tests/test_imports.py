"""Which folder may import which, and what each task loads."""

import ast
import subprocess
import sys

import pytest

FOLDERS = {"symbolic", "codegen", "generated", "runtime", "io", "validation", "cli"}
DATA_TYPES = {"bftsym.runtime.arrays", "bftsym.runtime.errors", "bftsym.runtime.posterior"}
ALLOWED = {
    "": FOLDERS - {"cli"} | {""},
    "symbolic": set(),
    "codegen": {"symbolic"},
    "generated": set(),
    "runtime": {"generated"},
    "io": set(),
    "validation": FOLDERS - {"cli"} | {""},
    "cli": FOLDERS | {""},
}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def forbidden(folder, source):
    for name in imports(source):
        package, second = [*name.split("."), ""][:2]
        if package == "bftsym":
            target = second if second in FOLDERS else ""
            data_type = folder == "io" and any(f"{name}.".startswith(f"{module}.") for module in DATA_TYPES)
            if target not in ALLOWED[folder] | {folder} and not data_type:
                yield name
        elif package == "sympy" and folder in ("runtime", "io", "generated"):
            yield name


@pytest.mark.parametrize("folder", ALLOWED)
def test_each_folder_imports_only_what_it_may(root, folder):
    paths = [*(root / ("generated" if folder == "generated" else f"bftsym/{folder}")).glob("*.py")]
    found = {path.name: [*forbidden(folder, path.read_text(encoding="utf-8"))] for path in paths}
    assert paths and {name: bad for name, bad in found.items() if bad and name != "__main__.py"} == {}


def test_the_rules_can_fail():
    source = "import sympy\nfrom bftsym import symbolic\ndef f():\n  from bftsym.runtime.ml import ml_curve"
    assert len([*forbidden("io", source)]) == 3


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
