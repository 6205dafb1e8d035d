"""Run one task for each unit: in turn, on processes or on a cluster. Outcomes come as they finish."""

import gc
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from bftsym.interrupts import interrupt_deferred
from bftsym.readers.extras import require

Unit = TypeVar("Unit")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    reason: str
    lost: bool = False  # whether the worker died, which may be another task's fault

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            return cls("its worker was lost, perhaps for lack of memory", lost=True)
        if isinstance(error, CancelledError):  # as Dask does to every task that is left when its scheduler goes
            return cls("its task was cancelled, as when the scheduler is lost; check the cluster and run it again")
        return cls(str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}")


def attempt(task: Callable[[], Result]) -> Result | Failure:
    try:
        return task()
    except Exception as error:
        return Failure.of(error)


def serially(tasks: Mapping[Unit, Callable[[], Result]]) -> Iterator[tuple[Unit, Result | Failure]]:
    return ((unit, attempt(task)) for unit, task in tasks.items())


def on_executor(tasks: Mapping[Unit, Callable[[], Result]], executor: Any) -> Iterator[tuple[Unit, Result | Failure]]:
    """`executor` is a `concurrent.futures.Executor` or a Dask client, whose scheduler reruns a lost worker's tasks."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ValueError(f"the executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}")
    futures: dict[Future[Result | Failure], Unit] = {}
    try:
        for unit, task in tasks.items():
            try:
                futures[_submit(executor, task)] = unit
            except BrokenExecutor as error:
                yield unit, Failure.of(error)
        for future in as_completed(futures):
            yield futures.pop(future), attempt(future.result)
    finally:
        for future in futures:
            future.cancel()


def on_processes(tasks: Mapping[Unit, Callable[[], Result]], jobs: int) -> Iterator[tuple[Unit, Result | Failure]]:
    """A worker that dies takes its pool with it. The tasks that were running then each get a second run, alone."""
    waiting = dict(tasks)
    while waiting:
        with _pool(min(jobs, len(waiting))) as pool:
            for unit, outcome in on_executor(dict(waiting), pool):
                if not (isinstance(outcome, Failure) and outcome.lost):
                    del waiting[unit]
                    yield unit, outcome
        for unit in list(waiting)[:jobs]:
            with _pool(1) as pool:
                yield from on_executor({unit: waiting.pop(unit)}, pool)


def on_cluster(tasks: Mapping[Unit, Callable[[], Result]], address: str) -> Iterator[tuple[Unit, Result | Failure]]:
    distributed = require("distributed", "--scheduler", '"dask[distributed]"')
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address} ({error}); check the address") from None
    with client:
        if not client.nthreads():
            warnings.warn("the cluster has no workers yet; waiting for one", stacklevel=1)
        yield from on_executor(tasks, client)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _submit(executor: Executor, task: Callable[[], Result]) -> Future[Result | Failure]:
    deferred = interrupt_deferred() if isinstance(executor, ProcessPoolExecutor) else nullcontext()
    with deferred, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # Dask: each unit's events are sent once anyway
        return executor.submit(attempt, task)


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    """On Linux the workers are forked, so they start with the kernels that this process has loaded."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = ProcessPoolExecutor(jobs, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL))
    gc.freeze()  # else each worker's collector would walk, and so copy, all that it inherits
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    finally:
        gc.unfreeze()
    pool.shutdown()
