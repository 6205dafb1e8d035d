"""Counting slow work on standard error: a bar on a terminal, and a plain line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")

LOG_SECONDS = 10.0  # between two lines


def counting(items: Iterable[Item], label: str, total: int | None, done: int = 0) -> Iterator[Item]:
    """Iterate, after `done` of the `total`. A log gets a first line if some are done already, and a last one."""
    if not sys.stderr.isatty():
        return _logged(items, label, total, done)
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread, which would make a fork unsafe

    style: dict[str, Any] = {"leave": False, "mininterval": 0.1, "miniters": 1, "unit": ""}
    return iter(Bar(items, label, total, initial=done, **style))


def _logged(items: Iterable[Item], label: str, total: int | None, done: int) -> Iterator[Item]:
    def say() -> float:
        print(f"{label}: {done}" + f"/{total}" * bool(total), file=sys.stderr, flush=True)
        return time.monotonic()

    last = say() if done else time.monotonic()
    for item in items:
        yield item
        done += 1
        if done == total or time.monotonic() > last + LOG_SECONDS:
            last = say()
