import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

COMMON = {"deadline": None, "derandomize": True, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=20, **COMMON)
settings.register_profile("long", max_examples=400, **COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_modifyitems(config, items):
    """The slowest cases of features that quicker tests cover run only under `make test-long`."""
    if os.environ.get("HYPOTHESIS_PROFILE") != "long":
        starts = tuple(f"tests/{line}" for line in Path(__file__).with_name("long.txt").read_text().splitlines())
        config.hook.pytest_deselected(items=[item for item in items if item.nodeid.startswith(starts)])
        items[:] = [item for item in items if not item.nodeid.startswith(starts)]


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(root):
    """The folder of real data and reference values beside the checkout; tests that ask for it skip without it."""
    folder = root.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def nap():
    """pynapple with its kernels left as Python: on these few events, compiling them would take most of the time."""
    with mock.patch("numba.config.DISABLE_JIT", True):
        import pynapple

    return pynapple
