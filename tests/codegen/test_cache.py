import os
import subprocess
import sys

import pytest

import bftsym
from bftsym.codegen import cache
from bftsym.runtime.posterior.marginals import SHIPPED_LOOPS

DATA = [0.5, 0.7, 1.5, 2.0, 2.2, 4.0, 5.5], 0.3, 0, 6, [0, 3]
ESTIMATE = """
import sys, bftsym, bftsym.api.estimating
bftsym.api.estimating.SHIPPED_LOOPS = {shipped}
print("sympy" in sys.modules, *bftsym.estimate(*{data}, "loops", {order}, {tol}).variance, "sympy" in sys.modules)
"""


def start(folder, order, tol, shipped, **environment):
    code = ESTIMATE.format(data=DATA, order=order, tol=tol, shipped=shipped)
    environment |= os.environ | {"BFTSYM_CACHE_DIR": str(folder)}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    """The variances, and whether the process had to derive."""
    before, *variances, after = process.communicate()[0].split()
    assert process.returncode == 0 and before == "False"
    return [float(variance) for variance in variances], after == "True"


def test_an_order_past_the_shipped_ones_is_derived_and_gains_on_them(tmp_path):
    variances, derived = finish(start(tmp_path, 6, 1e-7, SHIPPED_LOOPS, NUMBA_DISABLE_JIT="1"))
    exact, fourth = (bftsym.estimate(*DATA, *options).variance for options in (("exact", 2, 1e-7), ("loops", 4, 1e-4)))
    assert derived and abs(variances / exact - 1).max() < abs(fourth / exact - 1).max() / 5


def test_processes_that_race_share_the_source(tmp_path):
    """With a low order in place of a high one, which would only take longer to derive."""
    racing = [start(tmp_path, 1, 0.1, shipped=1) for _ in range(2)]
    (first, derived), (second, also_derived) = map(finish, racing)
    assert first == second == pytest.approx(bftsym.estimate(*DATA, "loops", 1, 0.1).variance)
    assert derived or also_derived
    assert len(list(tmp_path.glob("*.py"))) == 1
    assert finish(start(tmp_path, 1, 0.1, shipped=1)) == (first, False)


@pytest.fixture
def forget():
    def forget():
        for name in [name for name in sys.modules if name.startswith("bftsym_loops")]:
            del sys.modules[name]

    forget()
    yield forget
    forget()


def test_a_damaged_file_is_derived_again(tmp_path, monkeypatch, forget):
    monkeypatch.setenv("BFTSYM_CACHE_DIR", str(tmp_path))
    cache.derived_loops(2)
    (path,) = tmp_path.glob("*.py")
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"ORDER = 2", b"ORDER = 3"))
    forget()
    assert cache.derived_loops(2).ORDER == 2 and path.read_bytes() == whole


def test_a_cache_folder_that_cannot_be_made_is_no_failure(tmp_path, monkeypatch, forget):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BFTSYM_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert cache.derived_loops(2).ORDER == 2
