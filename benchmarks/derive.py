"""The reach of each route, in a fresh process each: `python -m benchmarks.derive [--far | --farthest]`.

`--far` adds the highest orders that are not refused, but for the longest: `--farthest` runs those alone.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import header, row

BINOMIAL = "(log(1 + p*(exp(x) - 1)) - p*x)/(p*(1 - p))"
NEGATIVE_BINOMIAL = "(m + r)*log((r + m*exp(x))/(r + m)) - m*x"


class Case(NamedTuple):
    name: str
    code: str
    seconds: float | None = None  # the target, where there is one
    gigabytes: float = 2


def series(route: str, order: int, seconds: float | None = None, potential: str = "exp(x) - 1 - x") -> Case:
    code = f"d = derive({order}, {potential!r}, {route!r}); [(d.moment(n), d.cumulant(n)) for n in (1, 2, 3, 4)]"
    return Case(f"{route}, order {order}, `{potential}`", code, seconds)


def farthest(route: str, order: int) -> Case:
    """The first four cumulants, which must be the operator's."""
    code = f"d = derive({order}, route={route!r}); found = [d.cumulant(n) for n in (1, 2, 3, 4)]; "
    if route != "operator":
        code += f"assert found == [derive({order}).cumulant(n) for n in (1, 2, 3, 4)]"
    return Case(f"{route}, order {order}", code, 900, 4)


def quartic(order: int, seconds: float | None = None) -> Case:
    return Case(f"quartic energy, order {order}", f"derive({order}, 'x**2/2 + x**4').energy()", seconds)


def kernels(order: int, seconds: float | None = None) -> Case:
    code = f"d = derive({order}, shape=True); [d.kernel(*index) for index in d.kernel_indices()]"
    return Case(f"every kernel of order {order}", code, seconds)


def correlator(route: str, order: int, seconds: float | None = None) -> Case:
    return Case(f"correlator, {route}, order {order}", f"derive({order}, route={route!r}).correlator()", seconds)


def smooth(route: str, order: int, seconds: float | None = None) -> Case:
    code = f"d = derive({order}, route={route!r}, prior='smooth'); [d.cumulant(n) for n in (1, 2, 3, 4)]"
    return Case(f"smooth prior, {route}, order {order}", code, seconds)


def command(words: str, seconds: float | None = None) -> Case:
    return Case(f"`bftsym {words}`", f"from bftsym.cli import main; assert main({words.split()}) == 0", seconds)


CASES = [
    series("langevin", 4, 60),
    series("graphs", 5, 60),
    series("operator", 50, 5),
    series("operator", 100, 60),
    kernels(3, 60),
    Case("`kernel(2, 3, 1)` of order 4", "derive(4, shape=True).kernel(2, 3, 1)", 60),
    quartic(100, 3),
    quartic(250, 300),
    Case("level 10, order 100", "derive(100).energy(10)", 15),
    Case("quartic energy by Borel, order 100", "derive(100, 'x**2/2 + x**4').at(5, 'borel').energy()"),
    Case("quartic energy to 100 digits", "derive(1, 'x**2/2 + x**4').at(5, 'exact', digits=100).energy()"),
    series("operator", 10, 5, BINOMIAL),
    series("operator", 10, 5, NEGATIVE_BINOMIAL),
    correlator("graphs", 5, 60),
    correlator("operator", 20, 60),
    smooth("graphs", 4, 60),
    smooth("loops", 4, 60),
    command("derive --shape", 10),
    command("derive --shape --steps"),
    command("check", 60),
    command("check --digits 100", 120),
    command("check --order 6 --potential x^2+g*x^4"),
]
FAR_CASES = [
    series("langevin", 7, potential="cosh(x) - 1"),
    series("graphs", 8, potential="cosh(x) - 1"),
    quartic(500),
    Case("symbolic level, order 100", "derive(100).energy('n')"),
    correlator("operator", 40),
    series("loops", 12),
    smooth("loops", 8),
    command("check --order 100"),
]
FARTHEST_CASES = [
    farthest("graphs", 7),
    farthest("langevin", 6),
    farthest("operator", 500),
    kernels(5, 900)._replace(gigabytes=4),
    command("check --order 5 --shape"),
]


def measure(case: Case) -> tuple[float, float, float]:
    """Seconds on the clock and of the processors, and the peak memory in GB. On Linux that includes any workers'."""
    arguments = [sys.executable, "-c", f"from bftsym import derive; {case.code}"]
    start, together = time.perf_counter(), 0.0
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            together = max(together, _resident(process.pid))
            time.sleep(0.05)
    _, status, usage = ended
    if status:
        raise RuntimeError(f"{case.name} failed: {case.code}")
    peak = max(together, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def _resident(pid: int) -> float:
    """In GB, with its children. The pages that they share count once for each."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except OSError:
        return 0.0
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e9 + sum(_resident(int(child)) for child in children)


def main(cases: list[Case] = CASES) -> None:
    header("Work, from a cold start", "Time", "Processor time", "Memory", "Target")
    for case in cases:
        seconds, processor, memory = measure(case)
        met = case.seconds is not None and seconds <= case.seconds and memory <= case.gigabytes
        target = "" if case.seconds is None else f"{case.seconds} s, {'met' if met else 'missed'}"
        row(case.name, f"{seconds:.1f} s", f"{processor:.1f} s", f"{memory:.2f} GB", target)


if __name__ == "__main__":
    main(FARTHEST_CASES if "--farthest" in sys.argv else CASES + FAR_CASES * ("--far" in sys.argv))
