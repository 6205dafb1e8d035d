import os
import subprocess
import sys

import pytest

import bftsym
from bftsym import loop_cache

ESTIMATE = """
import sys, bftsym
fit = bftsym.estimate(*{data}, "loops", 5, 1e-5)
assert fit.order == 5 and abs(fit.variance / {variance} - 1).max() < 1e-5
print("sympy" in sys.modules)
"""


def test_processes_share_an_order_that_is_derived_on_demand(tmp_path):
    data = [0.5, 0.7, 1.5, 2.0, 2.2, 4.0, 5.5], 0.3, 0, 6, [0, 3]
    code = ESTIMATE.format(data=data, variance=bftsym.estimate(*data, "exact", tol=1e-7).variance.tolist())

    def start():
        environment = os.environ | {"BFTSYM_CACHE_DIR": str(tmp_path)}
        return subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, text=True)

    racing = [start(), start()]
    derived = [process.communicate()[0].strip() for process in racing]
    assert [process.returncode for process in racing] == [0, 0] and "True" in derived
    assert len(list(tmp_path.glob("*.py"))) == 1 and list(tmp_path.glob("__pycache__/*sweep*"))
    assert start().communicate()[0].strip() == "False"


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
    loop_cache.loops_module(6)
    (path,) = tmp_path.glob("*.py")
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"ORDER = 6", b"ORDER = 7"))
    forget()
    assert loop_cache.loops_module(6).ORDER == 6 and path.read_bytes() == whole


def test_a_cache_folder_that_cannot_be_made_is_no_failure(tmp_path, monkeypatch, forget):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BFTSYM_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert loop_cache.loops_module(6).ORDER == 6
