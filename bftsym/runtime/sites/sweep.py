"""The loops: carry the message along the chain both ways, by the generated tables of its size and order.

One pass over a table serves sixteen lanes. A lane is one curve in one direction; a long curve takes several, as its
stretches run side by side, each begun so early that the message forgets where it started.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bftsym.generated.tables import LANES, Row, new_registers, packed, parsed, run_table
from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.marginals import shipped_messages
from bftsym.runtime.sites.laplace import Laplace

# Sites in a stretch: fewer do not repay the planning, and more leave the cache.
MIN_STRETCH_SITES, MAX_STRETCH_SITES = 256, 2048
STRETCH_PER_RUN_IN = 10  # a stretch is at least so many times as long as its run-in
TILE_SITES = 32  # sites
RUN_IN_CORRELATION = 1e-6  # the correlation across a run-in
Messages = Callable[[int, int], ModuleType]


class Table(NamedTuple):
    code: np.ndarray
    factors: Floats
    registers: int


class Tables(NamedTuple):
    """The registers are 1, the message, a site's sd and its derivatives from the third, and then as below."""

    unknowns: int
    derivatives: int
    step: Table  # R, and the evidence's loops from the second
    marginal: Table  # its results
    results: Integers  # each as its row among the terms


def expand(gaussian: Laplace, order: int, messages: Messages = shipped_messages) -> tuple[Floats, Floats]:
    """The terms of the cumulants of (s − s*)/sd, as (cumulants, loops, curves, sites), and of the log evidence, as
    (curves, loops). `gaussian` holds the derivatives through 2 × order + 2.

    They run one loop past `order`, but for the mean's. The first loop's variance, which is 1, is left out too.
    """
    terms = np.zeros((order + 2, order + 1, *gaussian.sd.shape))
    return terms, _swept(gaussian, order, messages, terms.reshape((order + 2) * (order + 1), -1))


def evidence_terms(gaussian: Laplace, loops: int) -> Floats:
    """The second of those alone, which takes one direction and the derivatives through 2 × loops."""
    return _swept(gaussian, loops - 1, shipped_messages, None)


def _swept(gaussian: Laplace, order: int, messages: Messages, terms: Floats | None) -> Floats:
    (curves, count), both = gaussian.sd.shape, terms is not None
    evidence = np.zeros((curves, order + 1))
    evidence[:, 0] = gaussian.log_evidence
    if gaussian.curves.sites.likelihood.quadratic or not order:
        return evidence
    tables = _tables(messages(gaussian.curves.process.size, order), order)
    own = gaussian.on_chain(gaussian.terms[3 : 3 + tables.derivatives]).reshape(tables.derivatives, -1)
    sd, r = gaussian.sd.ravel(), gaussian.correlations.reshape(curves * count, -1)
    for stretches in _batches(gaussian, 1 + both):
        first, stop = stretches[0, 2], stretches[-1, 3]
        sums = np.zeros((tables.unknowns, (stop - first) * both))
        code, factors, size = tables.step
        _carry(code, factors, new_registers(size, LANES), sd, own, r, stretches, sums, evidence)
        if terms is not None:
            code, factors, size = tables.marginal
            _marginals(code, factors, new_registers(size, LANES), sd, own, sums, tables.results, first, terms)
    return evidence


def _batches(gaussian: Laplace, directions: int) -> Iterator[Integers]:
    """Stretches in order, as many at a time as fill the lanes. Each is its curve, the site at which the forward sweep
    starts, the first and the stop of those that are wanted, and the site at which the backward sweep starts. Sites
    count on from one curve to the next."""
    (curves, count), size, found = gaussian.sd.shape, gaussian.curves.process.size, list[tuple[int, ...]]()
    length = min(max(math.ceil(count * curves * directions / LANES), MIN_STRETCH_SITES), MAX_STRETCH_SITES)
    for curve, r in enumerate(gaussian.correlations.reshape(curves, count, size, size)):
        pieces, middle, base = count // length, count // 2, curve * count
        if pieces > 1:
            pieces = min(
                pieces,
                count // (STRETCH_PER_RUN_IN * (_run_in(r, middle, 1, count // STRETCH_PER_RUN_IN) - middle + 1)),
            )
        if pieces <= 1:
            found.append((curve, base, base, base + count, base + count - 1))
            continue
        for first, stop in pairwise((np.arange(pieces + 1) * count // pieces).tolist()):
            sites = _run_in(r, first, -1, count), first, stop, _run_in(r, stop - 1, 1, count)
            found.append((curve, *(base + site for site in sites)))
    for first in range(0, len(found), LANES // directions):
        yield np.array(found[first : first + LANES // directions])


@cache
def _tables(module: ModuleType, order: int) -> Tables:
    """The rows of a lower order, after those that add the site's own terms, −ℓ⁽ᵏ⁾ sdᵏ/k!, to the message."""
    indices = {name: [*map(int, name[1:].split("_"))] for name in module.UNKNOWNS.split()}
    unknowns = [name for name, index in indices.items() if index[0] + sum(index) <= 2 * order + 2]
    own = {indices[name][1]: name for name in unknowns if indices[name][1] == sum(indices[name])}
    site: list[Row] = [("sd2", [(1.0, "sd", "sd")])]
    for k, name in own.items():
        site.append((f"sd{k}", [(1.0, f"sd{k - 1}", "sd")]))
        site.append((name, [(1.0, name, "1"), (-1 / math.factorial(k), f"sd{k}", f"derivative{k}")]))
    first = ["1", *unknowns, "sd", *(f"derivative{k}" for k in own)]
    correlations = [f"r{a}{b}" for a in range(module.SIZE) for b in range(module.SIZE)]
    loops = [f"e{loop}" for loop in range(2, order + 2)]
    step = _needed(_parsed(module.STEP), {*loops, *(f"w{name[1:]}" for name in unknowns)})
    step += [(name, [(1.0, f"w{name[1:]}", "1")]) for name in unknowns]
    places = {f"k{n + 1}_{loop + 1}": n * (order + 1) + loop for n in range(order + 2) for loop in range(order + 1)}
    marginal = _needed(_parsed(module.MARGINAL), places.keys() - {f"k1_{order + 1}"})
    results = [target for target, _ in marginal if target in places]
    return Tables(
        len(unknowns),
        len(own),
        _table(site + step, [*first, *correlations, *loops]),
        _table(site + marginal, [*first, *results]),
        np.array([places[name] for name in results]),
    )


def _table(rows: list[Row], first: list[str]) -> Table:
    """A partial result hands its register on after its last use, which keeps the registers in the fastest cache."""
    last = {name: place for place, (_, terms) in enumerate(rows) for term in terms for name in term[1:]}
    homes, free, renamed = {name: name for name in first}, list[str](), []
    for place, (target, terms) in enumerate(rows):
        own = [(number, homes[a], homes[b]) for number, a, b in terms]
        done = {name for term in terms for name in term[1:] if last[name] == place}
        free += [homes[name] for name in sorted(done.difference(first))]
        renamed.append((homes.get(target) or homes.setdefault(target, free.pop() if free else target), own))
    return Table(*packed(renamed, first))


_parsed = cache(parsed)


def _needed(rows: list[Row], results: set[str]) -> list[Row]:
    kept = []
    for target, terms in reversed(rows):
        if target in results:
            kept.append((target, terms))
            results.update(name for term in terms for name in term[1:])
    return kept[::-1]


@kernel
def _carry(
    code: np.ndarray, factors: Floats, registers: Floats, sd: Floats, derivatives: Floats, r: Floats,
    stretches: Integers, sums: Floats, evidence: Floats,
) -> None:  # fmt: skip
    """Add the messages that reach each wanted site to `sums`, and what the backward one leaves behind to `evidence`.

    The first lanes go backward. If `sums` has room, as many more go forward, on the chain in reverse, which has Rᵀ.
    Sites go in and out of the lanes a tile at a time, so that each lane's memory is read in order.
    """
    count, unknowns, orders, size = len(stretches), len(sums), len(derivatives), round(math.sqrt(r.shape[1]))
    lanes, inputs, loops = 2 * count if sums.size else count, 1 + orders + size * size, evidence.shape[1] - 1
    given, found = np.zeros((TILE_SITES, inputs * LANES)), np.zeros((TILE_SITES, (unknowns + loops) * LANES))
    flat, longest = registers.reshape(registers.size), 0
    for i in range(count):
        longest = max(longest, stretches[i, 3] - stretches[i, 1], stretches[i, 4] + 1 - stretches[i, 2])
    for done in range(0, longest, TILE_SITES):
        for lane in range(lanes):
            _, early, first, stop, late = stretches[lane % count]
            start, way, left = (late - done, -1, late + 1 - first) if lane < count else (early + done, 1, stop - early)
            steps = min(TILE_SITES, left - done)
            for step in range(steps):
                given[step, lane] = sd[np.uint64(start + way * step)]
            for k in range(orders):
                for step in range(steps):
                    given[step, np.uint64((1 + k) * LANES + lane)] = derivatives[k, np.uint64(start + way * step)]
            for k in range(size * size):
                entry, place = k if way < 0 else k % size * size + k // size, np.uint64((1 + orders + k) * LANES + lane)
                for step in range(steps):
                    given[step, place] = r[np.uint64(min(start + way * step + (way > 0), len(r) - 1)), entry]
        for step in range(min(TILE_SITES, longest - done)):
            for i in range(unknowns * LANES if sums.size else 0):
                found[step, i] = flat[LANES + i]
            for i in range(inputs * LANES):
                flat[np.uint64((1 + unknowns) * LANES + i)] = given[step, i]
            run_table(code, factors, registers)
            for i in range(loops * LANES):
                found[step, np.uint64(unknowns * LANES + i)] = flat[np.uint64((1 + unknowns + inputs) * LANES + i)]
        for lane in range(lanes):
            curve, early, first, stop, late = stretches[lane % count]
            start, way, skipped = (
                (late - done, -1, late + 1 - stop) if lane < count else (early + done, 1, first - early)
            )
            low, high = max(skipped - done, 0), min(skipped + stop - first - done, TILE_SITES)
            for k in range(unknowns if sums.size else 0):
                for step in range(low, high):
                    row = np.uint64(start + way * step - stretches[0, 2])
                    sums[k, row] += found[np.uint64(step), np.uint64(k * LANES + lane)]
            for k in range(loops if lane < count else 0):
                total = 0.0
                for step in range(low, high):
                    total += found[np.uint64(step), np.uint64((unknowns + k) * LANES + lane)]
                evidence[curve, 1 + k] += total


@kernel
def _marginals(
    code: np.ndarray, factors: Floats, registers: Floats, sd: Floats, derivatives: Floats, sums: Floats,
    results: Integers, start: int, terms: Floats,
) -> None:  # fmt: skip
    """For the sites from `start` on, sixteen at a time."""
    (unknowns, count), orders = sums.shape, len(derivatives)
    for first in range(0, count, LANES):
        used, site = min(LANES, count - first), start + first
        for i in range(unknowns):
            for lane in range(used):
                registers[1 + i, lane] = sums[i, np.uint64(first + lane)]
        for lane in range(used):
            registers[1 + unknowns, lane] = sd[np.uint64(site + lane)]
        for i in range(orders):
            for lane in range(used):
                registers[np.uint64(2 + unknowns + i), lane] = derivatives[i, np.uint64(site + lane)]
        run_table(code, factors, registers)
        for i in range(results.size):
            row, register = np.uint64(results[i]), np.uint64(2 + unknowns + orders + i)
            for lane in range(used):
                terms[row, np.uint64(site + lane)] = registers[register, lane]


@kernel
def _run_in(r: Floats, site: int, way: int, most: int) -> int:
    """The nearest site on one side that has no correlation with this one; or the chain's end, or `most` sites away."""
    size = r.shape[1]
    product, column = np.zeros((size, size)), np.empty(size)
    for a in range(size):
        product[a, a] = 1.0
    for _ in range(most):
        if not 0 <= site + way < len(r):
            break
        step, largest, site = max(site, site + way), 0.0, site + way
        for b in range(size):
            for a in range(size):
                column[a] = 0.0
                for c in range(size):
                    column[a] += (r[step, a, c] if way > 0 else r[step, c, a]) * product[c, b]
            for a in range(size):
                product[a, b], largest = column[a], max(largest, abs(column[a]))
        if largest < RUN_IN_CORRELATION:
            break
    return site
