"""The one way in which the runtime compiles a kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from numba.core import event

from bftsym.generated.caching import compiled

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever a writable folder exists.

    numba's cache notices a change to the kernel's own file alone, so a kernel calls only kernels of that file.
    """
    return cast(Function, compiled(function))


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], object]) -> None:
        self.pending = [callback]

    def on_start(self, _: event.Event) -> None:
        if self.pending:
            self.pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compilation(callback: Callable[[], object]) -> Iterator[None]:
    """Call back once if numba has to compile within the block. Loading a cached kernel does not count."""
    with event.install_listener("numba:compile", _FirstCompilation(callback)):
        yield
