"""A line on a terminal that says what a slow command is doing, and for how long it has run."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bftsym.runtime.stages import listening

QUIET_SECONDS, REDRAW_SECONDS = 2.0, 0.25  # before the line appears, and between its updates
CLEAR = "\r\x1b[K"


@contextmanager
def status(first: str, shown: bool = True) -> Iterator[None]:
    """The kernels release the interpreter's lock, so a thread keeps the line moving. It ends before any fork."""
    if not (shown and sys.stderr.isatty()):
        yield
        return
    stages, done, start = [first], threading.Event(), time.monotonic()

    def draw() -> None:
        if not done.wait(QUIET_SECONDS):
            while True:
                print(f"{CLEAR}{stages[-1]}... {time.monotonic() - start:.0f} s", end="", file=sys.stderr, flush=True)
                if done.wait(REDRAW_SECONDS):
                    break
            print(CLEAR, end="", file=sys.stderr, flush=True)

    (thread := threading.Thread(target=draw, daemon=True)).start()
    try:
        with listening(stages.append):
            yield
    finally:
        done.set()
        thread.join()
