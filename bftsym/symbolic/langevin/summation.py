"""Parisi and Wu's sum: the diagrams that share a graph add up to that graph, with 1/ω on every line.

Each spanning tree is one way to draw the arrows, which suggests the graph's weight. The u integrals then confirm it for
every graph, at pseudo-random ω and modulo a prime. All pairings of one product of trees are worked on at once.
"""

from collections import defaultdict
from functools import cache
from math import lcm

import numpy as np
from flint import fmpq, fmpz_mat

from bftsym.symbolic.graphs.multigraph import Graph, canonical
from bftsym.symbolic.langevin.fictitious_time import Arrows, u_integral
from bftsym.symbolic.langevin.pairings import pairings
from bftsym.symbolic.langevin.trees import Forest, numbered, power, vertices_of
from bftsym.symbolic.parallel import shared_out

PRIME = 2**31 - 1  # so that a product of two residues fits 64 bits
OMEGA_COUNT = 2**12  # the values of ω; so few that the inverses of their sums fit a table


def weighted_graphs(n: int, a: int, b: int, degrees: tuple[int, ...]) -> dict[Graph, fmpq]:
    """The graphs of cumulant n at νᵃφᵇ with their weights. Only trees with the same vertices can share a graph."""
    alike = defaultdict(list)
    for forest, coefficient in power(n, 2 * a, b, degrees).items():
        alike[tuple(sorted(vertices_of(forest)))].append((forest, coefficient))
    found = shared_out(summed, sorted(alike.values(), key=len), f"pairings of cumulant {n} at nu^{a}")
    return {graph: weight for _, weights in found for graph, weight in weights.items()}


def summed(terms: list[tuple[Forest, fmpq]]) -> dict[Graph, fmpq]:
    """The connected graphs in the expectation of these products of trees, which all have the same vertices."""
    scale, kinds = lcm(*(int(coefficient.q) for _, coefficient in terms)), tuple(sorted(numbered(terms[0][0])[0]))
    sums: dict[bytes, list[int]] = defaultdict(lambda: [0, 0])  # of the weights, and of those times the u integrals
    for forest, coefficient in terms:
        whole = int(coefficient.p) * scale // int(coefficient.q)
        for key, multiplicity, value in zip(*_paired(forest), strict=True):
            entry = sums[key]
            entry[0] += whole * multiplicity
            entry[1] += whole * multiplicity * value
    merged: dict[Graph, list[int]] = defaultdict(lambda: [0, 0])
    for key, (weight, value) in sums.items():
        if (graph := Graph(kinds, tuple(zip(key[::2], key[1::2], strict=True)))).is_connected():
            entry = merged[canonical(graph)[0]]
            entry[:] = entry[0] + weight, entry[1] + value
    weights = {}
    for graph, (weight, value) in merged.items():
        if (value * (trees := _spanning_trees(graph)) - weight) % PRIME:
            raise ArithmeticError(f"the Langevin diagrams of {graph} do not sum to that graph")
        weights[graph] = fmpq(weight, scale * trees)
    return weights


def _paired(forest: Forest) -> tuple[list[bytes], list[int], list[int]]:
    """For each pairing: its lines, numbered so that most equal graphs look alike; its multiplicity; its u integral."""
    kinds, parents, leaves = numbered(forest)
    size, leafy = len(kinds), sorted((v for v, count in enumerate(leaves) if count), key=leaves.__getitem__)
    correlators, multiplicities = _pairing_table(tuple(leaves[v] for v in leafy))
    lines = np.empty((len(correlators), size - 1 + correlators.shape[1], 2), dtype=np.int64)
    lines[:, : size - 1, 0], lines[:, : size - 1, 1] = parents[1:], np.arange(1, size)
    lines[:, size - 1 :] = np.array(leafy)[correlators]
    ends = lines + size * np.arange(len(lines))[:, None, None]  # among the vertices of all pairings
    colours = _colours(np.tile(kinds, len(lines)), ends, size)
    places = ((np.array(kinds) << 32) + colours.reshape(-1, size)).argsort(kind="stable").argsort()
    renumbered = np.sort(places.ravel()[ends])
    codes = np.sort(renumbered[..., 0] * 256 + renumbered[..., 1]).astype(">u2")
    keys = codes.view(f"V{2 * codes.shape[1]}").ravel().tolist()
    # Merging forgets which of two equivalent lines was the G, so ω depends on the colours alone.
    return keys, multiplicities, _u_integrals(parents, lines, colours[ends].sum(axis=2) % OMEGA_COUNT + 1).tolist()


def _colours(colours: np.ndarray, ends: np.ndarray, size: int) -> np.ndarray:
    """A hash of each vertex's surroundings, which no numbering changes."""
    own, other = ends.ravel(), ends[..., ::-1].ravel()
    for _ in range(size // 2 + 2):
        mixed = (np.bincount(own, colours[other], len(colours)).astype(np.int64) + 1009 * colours + 54321) % PRIME
        colours = mixed * mixed % PRIME
    return colours


def _u_integrals(arrows: Arrows, lines: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Each diagram times the product of every line's ω, of which a C cancels its own."""
    size, count, inverses = len(arrows), len(lines), _inverses(lines.shape[1] * OMEGA_COUNT)
    places = (np.arange(count)[:, None] * size + lines[..., 0]) * size + lines[..., 1]
    between = np.bincount(places.ravel(), omega.ravel(), count * size**2).reshape(count, -1)

    def passed(value: np.ndarray, earlier: int) -> np.ndarray:
        return value % PRIME * inverses[(between @ _crossing(size, earlier)).astype(np.int64)] % PRIME

    total = u_integral(arrows, passed) * np.ones(count, dtype=np.int64)
    for propagator in omega.T[: size - 1]:
        total = total * propagator % PRIME
    return total


@cache
def _pairing_table(leaves: tuple[int, ...]) -> tuple[np.ndarray, list[int]]:
    lines, multiplicities = zip(*pairings(leaves), strict=True)
    return np.array(lines, dtype=np.int8), list(multiplicities)


@cache
def _crossing(size: int, earlier: int) -> np.ndarray:
    """For each pair of vertices, 1 if just one of them is in the set."""
    inside = earlier >> np.arange(size) & 1
    return (inside[:, None] ^ inside).ravel().astype(float)


@cache
def _inverses(highest: int) -> np.ndarray:
    """From p = (p // i) i + p % i."""
    found = [0, 1]
    for i in range(2, highest + 1):
        found.append(-(PRIME // i) * found[PRIME % i] % PRIME)
    return np.array(found)


def _spanning_trees(graph: Graph) -> int:
    """Kirchhoff's determinant."""
    neighbours = graph.neighbours()
    inner = range(1, len(neighbours))
    laplacian = [(v == w) * len(neighbours[v]) - neighbours[v].count(w) for v in inner for w in inner]
    return int(fmpz_mat(len(inner), len(inner), laplacian).det())
