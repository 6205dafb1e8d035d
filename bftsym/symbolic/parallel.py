"""Independent tasks on all cores, once they turn out to be slow."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from itertools import islice
from typing import TypeVar

from bftsym.interrupts import interrupt_deferred
from bftsym.symbolic.progress import showing_progress, tracked

Task = TypeVar("Task")
Result = TypeVar("Result")

SERIAL_SECONDS, MAX_FORKS = 1.0, 8


def shared_out(function: Callable[[Task], Result], tasks: Sequence[Task], label: str) -> Iterator[tuple[Task, Result]]:
    """Each task with its result, in any order. List the cheap tasks first: the workers start from the end."""
    results = _results(function, tasks)
    for _ in tracked(tasks, label):
        yield from islice(results, 1)
    yield from results  # nothing, but it lets the workers go


def _results(function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[tuple[Task, Result]]:
    # Only a fork needs no guard in the caller's script, and it is safe on Linux alone.
    can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    workers, due = min(len(os.sched_getaffinity(0)), MAX_FORKS) if can_fork else 1, time.monotonic() + SERIAL_SECONDS
    for done, task in enumerate(tasks):
        if workers > 1 and len(tasks) - done > 1 and time.monotonic() > due:
            yield from _forked(function, tasks[done:][::-1], workers)
            return
        yield task, function(task)


def _forked(function: Callable[[Task], Result], tasks: Sequence[Task], workers: int) -> Iterator[tuple[Task, Result]]:
    others, fork = set(multiprocessing.active_children()), multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, fork, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            # The warning is of BLAS's idle threads.
            with interrupt_deferred(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                futures = {pool.submit(_quietly, function, task): task for task in tasks}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()  # else Ctrl-C would wait for their tasks
            if isinstance(error, BrokenExecutor):
                raise OSError("a worker was lost, perhaps for lack of memory; use fewer cores (taskset)") from None
            raise


def _quietly(function: Callable[[Task], Result], task: Task) -> Result:
    with showing_progress(False):
        return function(task)
