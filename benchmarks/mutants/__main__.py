"""Run each mutant: first the public results, and if one is silently wrong, the groups of plain `bftsym check`."""

import argparse
import importlib
import importlib.abc
import importlib.util
import math
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from benchmarks.measuring import ROOT
from benchmarks.mutants.drawing import Mutant, drawn

LIBRARIES = "sympy", "numba", "flint", "scipy.integrate", "scipy.special"  # loaded once, before the forks
SLOWER, GRACE_SECONDS, MOST_BYTES = 2, 5, 6e9  # a step that takes so much longer, or so much memory, has hung
TARGET = 0.95
BY_TEXT = "shipped_sources"  # this group compares no numbers, so it runs last and is counted apart


class Step(NamedTuple):
    """A probe or a group of checks, on the true engine. Only a change to a function that it calls can alter it."""

    name: str
    result: object
    seconds: float
    calls: set[tuple[str, str]]


class Loader(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports the changed module in place of its file."""

    def __init__(self, mutant: Mutant) -> None:
        self.mutant = mutant

    def find_spec(self, name, path, target=None):
        if f"{name.replace('.', '/')}.py" == self.mutant.path:
            return importlib.util.spec_from_file_location(name, ROOT / self.mutant.path, loader=self)
        return None

    def exec_module(self, module) -> None:
        exec(self.mutant.code(), vars(module))


def probes() -> dict[str, Callable[[], object]]:
    import numba

    numba.config.DISABLE_JIT = True  # the printed loops would compile for longer than they run
    from benchmarks.mutants.results import PROBES

    return {name: lambda probe=probe: list(probe()) for name, probe in PROBES.items()}


def groups() -> dict[str, Callable[[], object]]:
    from bftsym.checking.table import run_group
    from bftsym.validation.check.rows import GROUPS

    return {name: lambda name=name: all(row.passed for row in run_group(name, GROUPS[name], 30)) for name in GROUPS}


def isolated(task: Callable[[], object]) -> object:
    """The task's result, from a process and a folder of its own. None if it raised an error, died or hung."""
    receiver, sender = multiprocessing.Pipe(False)
    with tempfile.TemporaryDirectory() as folder:
        if not (child := os.fork()):
            try:
                os.chdir(folder)
                os.environ["BFTSYM_CACHE_DIR"] = folder
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # so that the engine starts no workers
                resource.setrlimit(resource.RLIMIT_AS, (int(MOST_BYTES),) * 2)
                sender.send(task())
            finally:
                os._exit(0)
        sender.close()
        try:
            return receiver.recv()
        except EOFError:
            return None
        finally:
            os.waitpid(child, 0)


def recorded(kind: Callable[[], dict]) -> Iterator[Step]:
    def record(name: str) -> Step:
        codes: set = set()
        sys.settrace(lambda frame, *_: codes.add(frame.f_code))
        step, start = kind()[name], time.process_time()
        result = step()
        sys.settrace(None)
        calls = {(os.path.relpath(code.co_filename, ROOT), code.co_qualname.split(".<")[0]) for code in codes}
        return Step(name, result, time.process_time() - start, calls)

    for name in isolated(lambda: list(kind())):
        if (step := isolated(lambda name=name: record(name))) is None or not step.result:
            sys.exit(f"{name} fails with the true engine")
        yield step


def altered(mutant: Mutant, kind: Callable[[], dict], steps: list[Step], first: bool) -> list[str] | None:
    """The steps whose results differ, or only the `first`."""
    steps = [step for step in steps if not mutant.function or (mutant.path, mutant.function) in step.calls]

    def run() -> list[str]:
        sys.meta_path.insert(0, Loader(mutant))
        found: list[str] = []
        for step in sorted(steps, key=lambda step: (step.name == BY_TEXT, step.seconds)):
            signal.setitimer(signal.ITIMER_PROF, GRACE_SECONDS + SLOWER * step.seconds * (10 if first else 1))
            found += [step.name] * (not same(kind()[step.name](), step.result))
            if found and first:
                break
        return found

    return isolated(run)


def same(one: object, other: object) -> bool:
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-10, abs_tol=1e-14)
    return one == other


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutants")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--only", type=int, nargs="+", metavar="N", help="run these of the numbered mutants")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in LIBRARIES:
        importlib.import_module(name)
    results, checks, tally = list(recorded(probes)), list(recorded(groups)), Counter()
    for number, mutant in enumerate(drawn(arguments.count, arguments.seed), 1):
        if arguments.only and number not in arguments.only:
            continue
        if not (wrong := altered(mutant, probes, results, first=False)):
            outcome, detail = "stopped" if wrong is None else "harmless", ""
        else:
            failed = altered(mutant, groups, checks, first=True)
            outcome = "MISSED" if failed == [] else "caught"
            failure = "to finish" if failed is None else "".join(failed) or "none"
            detail = f"  [alters {', '.join(wrong)}; fails {failure}]"
            tally[BY_TEXT] += failed == [BY_TEXT]
        tally[outcome] += 1
        print(f"{number:3} {outcome:8} {mutant}{detail}", flush=True)
    silent = tally["caught"] + tally["MISSED"]
    print(f"{tally['stopped']} raised an error or hung, and {tally['harmless']} altered no result.")
    print(f"Of the other {silent}, check caught {tally['caught']}: {tally['caught'] / max(silent, 1):.1%}.")
    print(f"{tally[BY_TEXT]} of those only in that the engine no longer prints the shipped code.")
    return int(tally["caught"] < TARGET * silent)


if __name__ == "__main__":
    sys.exit(main())
