"""Progress on standard error, for the loops that turn out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from bftsym.progress import counting

Item = TypeVar("Item")

QUIET_SECONDS = 2.0
_started: ContextVar[float | None] = ContextVar("started", default=None)


@contextmanager
def showing_progress(show: bool = True) -> Iterator[None]:
    """Let the loops inside the block draw bars once the block has run for `QUIET_SECONDS`."""
    token = _started.set((_started.get() or time.monotonic()) if show else None)
    try:
        yield
    finally:
        _started.reset(token)


def tracked(items: Iterable[Item], label: str) -> Iterator[Item]:
    """Iterate over the items, with a bar if the enclosing work is slow."""
    started, remaining = _started.get(), iter(items)
    if started is None or sys.stderr is None:
        yield from remaining
        return
    due = max(started + QUIET_SECONDS, time.monotonic() + QUIET_SECONDS / 4)  # short loops would only flicker
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() >= due:
            yield from counting(remaining, label, len(items) if isinstance(items, Sized) else None, done)
            return
