"""A likelihood is a formula in y and s. The engine prints its derivatives, and this type holds them."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats

MOST_LOG = 35.0  # of s in a draw of counts, since numpy refuses a larger mean
_COMPARISONS = {">": (operator.gt, "above"), ">=": (operator.ge, "at least"), "<=": (operator.le, "at most")}


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The functions take their `symbols` last, in that order."""

    name: str  # or the formula
    symbols: tuple[str, ...]
    defaults: Mapping[str, float]
    support: tuple[str, ...]  # such as "y whole" and "y <= n"
    derivatives: Callable[..., Iterator[Any]]  # of (s, y), from order 0, without the terms that have no s
    constant: Callable[..., Any]  # of y: those terms
    quadratic: bool  # in s, so that Laplace's method is exact
    quantity: Callable[[Floats], Floats]  # what is reported, which rises with s
    label: str
    growth: float | None  # c where the quantity is a multiple of exp(c s), 0 where it is linear, and else None
    draw: Callable[..., Floats] | None = None  # of (generator, s): values of y, where their law is known
    rescore: Callable[..., Any] | None = None  # of (s, y): in place of `constant`, where that depends on the ML curve
    remake: tuple[Callable[..., "Likelihood"], tuple[Any, ...]] = field(kw_only=True, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """A formula's functions exist only in the process that printed them, so another prints them again."""
        return self.remake

    def drawn(self, rng: np.random.Generator, s: Floats, *symbols: Any) -> Floats:
        assert self.draw is not None
        with np.errstate(all="ignore"):
            return self.draw(rng, np.minimum(s, MOST_LOG) if "y whole" in self.support else s, *symbols) + 0.0

    def faults(self, columns: Mapping[str, Any]) -> Iterator[tuple[np.ndarray, str, str]]:
        """For each rule of the support: where it fails, the symbol at fault, and what that must be."""
        ruled = {rule.split()[0] for rule in self.support}
        positive = [f"{symbol} > 0" for symbol in self.symbols if self.draw and symbol not in ruled]
        for symbol, *rule in (rule.split() for rule in (*self.support, *positive)):
            if symbol not in columns:
                continue
            if rule == ["whole"]:
                yield columns[symbol] != np.rint(columns[symbol]), symbol, "a whole number"
            else:
                holds, words = _COMPARISONS[rule[0]]
                bound = columns[rule[1]] if rule[1] in columns else float(rule[1])
                yield ~np.asarray(holds(columns[symbol], bound)), symbol, f"{words} {rule[1]}"


@cache
def shipped_likelihoods() -> dict[str, Likelihood]:
    from bftsym.generated.likelihoods import LIKELIHOODS  # here, since it loads scipy.special

    return {name: Likelihood(name, **own, remake=(named_likelihood, (name,))) for name, own in LIKELIHOODS.items()}


def named_likelihood(name: str) -> Likelihood:
    return shipped_likelihoods()[name]
