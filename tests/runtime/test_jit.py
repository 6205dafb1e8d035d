import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

MODULE = """
from bftsym.runtime.jit import kernel

@kernel
def scaled(x):
    return {factor} * x
"""
RUN = "import own; print(own.scaled(1), sum(own.scaled.stats.cache_hits.values()))"
# Files of more than 2000 bytes cannot be written, so the index is saved and the code is not.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "


def run(folder, before=""):
    """The kernel's result, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    words = [sys.executable, "-B", "-c", before + RUN]
    return subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True).stdout.split()


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    (tmp_path / "own.py").write_text(MODULE.format(factor=2))
    assert run(tmp_path) == [b"2", b"0"]
    for pattern in ("*.nbi", "*.nbc"):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(b"")
        assert run(tmp_path) == [b"2", b"0"]
    assert run(tmp_path) == [b"2", b"1"]


def test_the_code_of_another_signature_is_not_taken_from_the_cache(tmp_path):
    (tmp_path / "own.py").write_text(MODULE.format(factor=2))
    run(tmp_path, "import own; own.scaled(1); own.scaled(1.5); ")
    whole, real = sorted(tmp_path.rglob("*.nbc"))
    whole.write_bytes(real.read_bytes())
    assert run(tmp_path) == [b"2", b"0"]


def test_a_full_disk_stops_nothing_and_leaves_no_older_code_in_use(tmp_path):
    pytest.importorskip("resource")
    (tmp_path / "own.py").write_text(MODULE.format(factor=2))
    run(tmp_path)
    (tmp_path / "own.py").write_text(MODULE.format(factor=30))
    assert run(tmp_path, FULL_DISK) == run(tmp_path) == [b"30", b"0"]


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    pytest.importorskip("fcntl")
    (tmp_path / "own.py").write_text(MODULE.format(factor=2))
    with ThreadPoolExecutor(3) as pool:
        assert sorted(hits for _, hits in pool.map(run, [tmp_path] * 3)) == [b"0", b"1", b"1"]


def test_the_generated_series_survive_a_damaged_cache(tmp_path):
    code = "from bftsym.generated import series; print(series.cumulant_1(0.5)); raise SystemExit; "
    assert run(tmp_path, code) == [b"-0.25"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(tmp_path, code) == [b"-0.25"] and index.stat().st_size


def test_a_precompiled_kernel_serves_an_empty_cache_until_its_source_changes(tmp_path):
    (source := tmp_path / "own.py").write_text(MODULE.format(factor=2))
    setup = (
        "import sys, own; from bftsym.runtime import jit; folder = jit.Path('kept'); sys.modules['bftsym.own'] = own; "
    )
    run(tmp_path, setup + "jit.keep_compiled(lambda: own.scaled(1), folder); ")
    setup += "jit.caching._Cache.precompiled = lambda cache: jit._index(cache, folder); "
    shutil.rmtree(tmp_path / "cache")
    os.utime(source, (0, 0))
    assert run(tmp_path, setup) == [b"2", b"1"]
    source.write_text(MODULE.format(factor=3))
    assert run(tmp_path, setup) == [b"3", b"0"]
