"""Loop expansions past the shipped orders: derived on first use, and kept in the user's cache folder."""

import hashlib
import importlib.machinery
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from bftsym.codegen.messages import messages_source
from bftsym.files import write_text

LOOP_SOURCES = (
    "symbolic/loops.py",
    "symbolic/prior.py",
    "codegen/loops.py",
    "codegen/assembly.py",
    "codegen/templates/*",
)
MESSAGE_SOURCES = "symbolic/messages.py", "codegen/messages.py"  # the files that generate each kind of module
_lock = threading.Lock()


def cache_folder() -> Path:
    """BFTSYM_CACHE_DIR if that is set, else the system's place for a user's caches."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("BFTSYM_CACHE_DIR") or user_cache_path("bftsym"))


def derived_loops(order: int, prior: str = "brownian") -> ModuleType:
    """The compiled loop expansion of any order."""

    def source() -> str:
        from bftsym.codegen.loops import loops_source

        return loops_source(order, prior=prior, alone=False)

    return _module(f"bftsym_loops{order}_{prior}_{_digest(LOOP_SOURCES)}", source)


def derived_messages(size: int, order: int) -> ModuleType:
    """The tables of any order for data at separate times."""
    return _module(f"bftsym_messages{size}_{order}_{_digest(MESSAGE_SOURCES)}", partial(messages_source, size, order))


def _module(name: str, derive: Callable[[], str]) -> ModuleType:
    with _lock:
        if name not in sys.modules:
            _load(name, derive)
        return sys.modules[name]


@cache
def _digest(generator: tuple[str, ...]) -> str:
    paths = sorted(path for pattern in generator for path in Path(__file__).parents[1].glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _load(name: str, derive: Callable[[], str]) -> None:
    """Processes that race here write the same bytes, and each replaces the file whole, so none needs a lock."""
    path = cache_folder() / f"{name}.py"
    source = _intact(path)
    if source is None:
        source = derive()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, source + _seal(source))
        except (OSError, ValueError):  # with nowhere to write, each process derives its own
            path = Path(f"<{name}>")
    module = sys.modules[name] = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise


def _seal(source: str) -> str:
    return f"# sha256 {hashlib.sha256(source.encode()).hexdigest()}\n"


def _intact(path: Path) -> str | None:
    """The cached source, unless it is missing or damaged."""
    try:
        *lines, seal = path.read_text(encoding="utf-8").splitlines(keepends=True)
    except (OSError, ValueError):
        return None
    source = "".join(lines)
    return source if seal == _seal(source) else None
