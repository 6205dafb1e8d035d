"""Timing, peak memory and tables."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def seconds(*tasks: Callable[[], object], repeats: int = 9) -> list[float]:
    """Each task's median time on the clock, after one run to warm up. They take turns, so that they share any noise."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(repeats + 1):
        for task, record in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[1:]) for record in times]


def peak_bytes(code: str) -> int:
    """The peak resident memory of a fresh process that runs `code`, with the interpreter and its libraries."""
    report = "print(next(line for line in open('/proc/self/status') if line.startswith('VmHWM')).split()[1])"
    if sys.platform != "linux":
        report = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)"
    run = subprocess.run([sys.executable, "-c", f"{code}\n{report}"], capture_output=True, check=True, cwd=ROOT)
    return 1024 * int(run.stdout)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def duration(time: float) -> str:
    return f"{time:.3g} s" if time >= 0.9995 else f"{1000 * time:.3g} ms"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"
