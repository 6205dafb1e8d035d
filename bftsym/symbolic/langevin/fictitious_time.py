"""The integrals over the fictitious time u.

In momentum space G = θ(u) e^(−ωu) and C = 2ν e^(−ω|u|)/ω. With the vertices ordered in u, each gap between
them gives 1/(the sum of ω over the lines that cross it).
"""

from collections.abc import Callable
from typing import Any

Arrows = tuple[int, ...]  # for each vertex, the later one that its G leads to; the root's entry is 0


def u_integral(arrows: Arrows, passed: Callable[[Any, int], Any]) -> Any:
    """Sum over the orders in u that the arrows allow. `passed(value, earlier)` takes in the gap after a set."""
    branches = [0] * len(arrows)
    for v in range(1, len(arrows)):
        branches[arrows[v]] |= 1 << v
    steps = [(1 << v, branches[v] | 1 << v, branches[v]) for v in range(1, len(arrows))]
    level: dict[int, Any] = {0: 1}
    for _ in steps:
        grown: dict[int, Any] = {}
        for earlier, value in level.items():
            for bit, relevant, needed in steps:
                if earlier & relevant == needed:
                    grown[earlier | bit] = grown.get(earlier | bit, 0) + value
        level = {earlier: passed(value, earlier) for earlier, value in grown.items()}
    return level.popitem()[1]
