"""The one way in which the runtime compiles a kernel."""

import hashlib
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import event
from numba.core.caching import IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from bftsym.generated import caching

PRECOMPILED = Path(caching.__file__).with_name("precompiled")

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever a writable folder exists.

    numba's cache notices a change to the kernel's own file alone, so a kernel calls only kernels of that file.
    """
    return cast(Function, caching.compiled(function))


def formula(function: Function) -> Function:
    """Leave a function of arrays as it is, and let any kernel call it on numbers. Its cache misses a change to it."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def _index(cache: Any, folder: Path = PRECOMPILED) -> Any:
    """Of a kernel that was compiled while installing. That changes the files' dates, so it goes by their text.

    numba itself passes over code that was made for another processor, or by another version of numba.
    """
    function = cache._py_func
    sources = Path(function.__code__.co_filename), Path(caching.__file__), PRECOMPILED.with_name("tables.py")
    stamp = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return IndexDataCacheFile(str(folder), f"{function.__module__}-{cache._impl.filename_base}", stamp)


caching._Cache.precompiled = _index


def keep_compiled(work: Callable[[], object], folder: Path) -> None:
    """Run `work`, and replace the folder with the kernels that it compiled."""
    caching._Cache.precompiled = None
    work()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("bftsym.")]
    found: set[Any] = {value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)}
    for own in found:
        if isinstance(cache := own._cache, caching._Cache):
            for signature, result in own.overloads.items():
                _index(cache, folder).save(cache._index_key(signature, result.codegen), cache._impl.reduce(result))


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
