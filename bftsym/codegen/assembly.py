"""The text that generated modules share: templates, and the imports that a body of code needs."""

import re
from importlib.resources import files

STANDARD_MODULES = "contextlib", "functools", "gc", "hashlib", "math", "os", "re", "sys", "time"
# Each group of imports, each line with a pattern that shows that a module needs it.
IMPORTS = (
    {f"import {name}": rf"\b{name}\.[a-z]" for name in STANDARD_MODULES}
    | {
        "from collections.abc import Callable": r"(?s)\A(?!.*Iterator\[).*Callable\[",
        "from collections.abc import Callable, Iterator": r"(?s)\A(?=.*Iterator\[).*Callable\[",
        "from collections.abc import Iterator": r"(?s)\A(?!.*Callable\[).*Iterator\[",
        "from dataclasses import dataclass": "@dataclass",
        "from typing import Any": r"\bAny\b",
    },
    {
        "import numba": r"\bnumba\.[a-z]",
        "import numpy as np": r"\bnp\.",
        "import scipy": r"\bscipy\.",  # which loads its special functions when they are first used
        "from bftsym.generated.caching import compiled": r"(?s)\A(?!.*def compiled).*@compiled",
        "from bftsym.generated.caching import disk_cache": r"(?s)\A(?!.*def disk_cache).*disk_cache\(",
        "from bftsym.generated.tables import Loops": r"(?s)\A(?!.*class Loops).*Loops\(",
        "from llvmlite import ir": r"\bir\.",
        "from numba.core import cgutils": "cgutils",
        "from numba.core.caching import FunctionCache, NullCache": "FunctionCache",
        "from numba.core.compiler_lock import global_compiler_lock": "global_compiler_lock",
        "from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, typeof_impl, "
        "unbox": "@lower_builtin",
    },
)


def template(name: str) -> str:
    return files(__package__).joinpath("templates", f"{name}.txt").read_text(encoding="utf-8")


def imports_for(body: str) -> str:
    groups = ("\n".join(line for line, use in group.items() if re.search(use, body)) for group in IMPORTS)
    return "\n\n".join(filter(None, groups))
