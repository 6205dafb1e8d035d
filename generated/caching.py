# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""A cache on disk that never stops a run."""

# fmt: off
import contextlib
import functools
import gc
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock


class _Cache(FunctionCache):
    """numba's cache, in which a damaged file or a full disk costs a compilation and nothing more."""

    precompiled: Any = None  # if set, it gives another index to look in first

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            key = self._index_key(sig, target_context.codegen())
            if _Cache.precompiled and (data := _Cache.precompiled(self).load(key)):
                target_context.refresh()
                return self._impl.rebuild(target_context, data)
        try:
            found = super().load_overload(sig, target_context)
            # Two processes that save at once without a lock can leave one signature with the other's code.
            return found if found and found.signature.args == tuple(getattr(sig, "args", sig)) else None
        except Exception:  # a damaged pickle can raise anything
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index is written first, and may now point to older code

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._cache_file._index_path)


def disk_cache(function: Callable[..., Any]) -> Any:
    """The function's cache, or none unless its module is importable and some folder writable."""
    if getattr(sys.modules.get(function.__module__), "__dict__", None) is function.__globals__:
        with contextlib.suppress(RuntimeError, OSError):
            return _Cache(function)
    return NullCache()


_held: set[str] = set()  # the files whose kernels this process is compiling


def _in_turn(path: str, work: Callable[[Any], Any], signature: Any) -> Any:
    """Processes that need a kernel at once take turns, so that one compiles it and the others load it."""
    with global_compiler_lock, contextlib.ExitStack() as stack:
        if path not in _held:
            _held.add(path)
            stack.callback(_held.remove, path)
            with contextlib.suppress(ImportError, OSError):  # without locks, each compiles its own
                import fcntl

                file = stack.enter_context(open(path, "rb"))
                for _ in range(3000):  # a process that was stopped holds up no other for more than 30 s
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.01)
        if gc.isenabled():  # a compilation makes so many objects that collecting would take a tenth of its time
            gc.disable()
            stack.callback(gc.enable)
        return work(signature)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the result on disk where that is possible."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    options["no_cfunc_wrapper"] = True  # nothing calls a kernel through a C pointer
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = disk_cache(function)
    if isinstance(dispatcher._cache, _Cache) and hasattr(dispatcher, "compile"):
        dispatcher.compile = functools.partial(_in_turn, function.__code__.co_filename, dispatcher.compile)
    return dispatcher
