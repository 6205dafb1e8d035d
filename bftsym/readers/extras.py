"""Libraries that only some inputs need."""

from importlib import import_module
from types import ModuleType


class MissingExtra(ValueError, ImportError):
    """An optional library is not installed."""


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise MissingExtra(f"{purpose} needs {name}; install it with: pip install {package or name}") from error
