"""Bayesian field theory of rate estimation: derive the corrections, print them as code, apply them to events.

The names in `__all__` are the public interface. Each loads on first use, so deriving does not pay for numba,
nor estimating for SymPy.
"""

from importlib import import_module

__version__ = "0.1.0"

_HOMES = {
    "derive": "api.deriving",
    "nu": "api.deriving",
    "read": "api.reading",
    "estimate": "api.estimating",
    "psth": "api.estimating",
    "estimate_counts": "api.estimating",
    "estimate_density": "api.estimating",
    "estimate_series": "api.estimating",
    "estimate_many": "api.batch",
    "Fit": "api.fit",
    "Prior": "runtime.model.prior",
    "AccuracyWarning": "errors",
    "sample": "api.sampling",
    "sample_field": "api.sampling",
    "simulate": "api.sampling",
    "kalman_smoother": "api.sampling",
}
__all__ = list(_HOMES)

TYPE_CHECKING = False  # importing typing for this would slow `bftsym --help`
if TYPE_CHECKING:
    from typing import Any


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module 'bftsym' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"bftsym.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
