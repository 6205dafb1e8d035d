"""The loops: carry the message along the chain both ways, by the generated tables of its size and order.

One pass over a table serves sixteen lanes. A lane is one curve in one direction; a long curve takes several, as its
stretches run side by side, each begun so early that the message forgets where it started.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bftsym.generated.tables import LANES, Row, new_registers, packed, parsed, run_table
from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.jit import kernel
from bftsym.runtime.posterior.marginals import shipped_messages
from bftsym.runtime.sites.laplace import Laplace

SHORTEST, LONGEST = 256, 2048  # sites in a stretch: fewer do not repay the planning, and more leave the cache
OVERLAP = 6  # a stretch is at least so many times as long as its run-in
FORGOTTEN = 1e-8  # the correlation across a run-in
Messages = Callable[[int, int], ModuleType]


class Table(NamedTuple):
    code: np.ndarray
    factors: Floats
    registers: int


class Tables(NamedTuple):
    """The registers are 1, the inputs, and then the results."""

    unknowns: int
    own: Integers  # the places in the message of a site's own terms, from the third derivative on
    step: Table  # inputs: the message and R; results: the evidence's loops from the second
    marginal: Table  # inputs: the message
    results: Integers  # of the marginal, each as cumulant × order + loop, both from 0


def expand(gaussian: Laplace, order: int, messages: Messages = shipped_messages) -> tuple[Floats, Floats]:
    """The terms of the cumulants of (s − s*)/sd, as (cumulants, loops, curves, sites), and of the log evidence, as
    (curves, loops). `gaussian` must hold the derivatives through 2 × order + 1."""
    terms = np.zeros(((order + 1) * order, *gaussian.sd.shape))
    terms[order] = 1
    return terms.reshape(order + 1, order, *terms.shape[1:]), _swept(gaussian, order, messages, terms)


def evidence_terms(gaussian: Laplace, order: int) -> Floats:
    """The second of those alone, which takes one direction and the derivatives through 2 × order."""
    return _swept(gaussian, order, shipped_messages, None)


def _swept(gaussian: Laplace, order: int, messages: Messages, terms: Floats | None) -> Floats:
    evidence, count = np.zeros((len(gaussian.sd), order)), gaussian.sd.shape[1]
    evidence[:, 0] = gaussian.curves.laplace
    if gaussian.curves.sites.likelihood.quadratic or (order == 1 and terms is None):
        return evidence
    tables = _tables(messages(gaussian.curves.process.size, order), order, terms is not None)
    derivatives = gaussian.on_chain(gaussian.terms[3 : 3 + tables.own.size])
    chain = tables.own, derivatives, gaussian.sd, gaussian.correlations
    for stretches in _batches(gaussian, 1 if terms is None else 2):
        rows = np.r_[0, np.cumsum(stretches[:, 3] - stretches[:, 2])]
        lanes = np.column_stack([stretches, rows[:-1], np.full(len(stretches), -1)])
        if terms is not None:
            lanes = np.concatenate([lanes, lanes * [1, 1, 1, 1, 1, 1, -1]])
        sums = np.zeros((0 if terms is None else rows[-1], tables.unknowns))
        _carry(*tables.step[:2], new_registers(tables.step.registers), *chain, lanes, sums, evidence)
        if terms is not None:
            first, flat = stretches[0, 0] * count + stretches[0, 2], terms.reshape(len(terms), -1)
            _marginals(
                *tables.marginal[:2], new_registers(tables.marginal.registers), sums, tables.results, first, flat
            )
    return evidence


def _batches(gaussian: Laplace, directions: int) -> Iterator[Integers]:
    """Stretches in order, as many at a time as fill the lanes. Each is its curve, the site at which the forward sweep
    starts, the first and the stop of those that are wanted, and the site at which the backward sweep starts."""
    (curves, count), size, found = gaussian.sd.shape, gaussian.curves.process.size, []
    length = min(max(math.ceil(count * curves * directions / LANES), SHORTEST), LONGEST)
    for curve, r in enumerate(gaussian.correlations.reshape(curves, count, size, size)):
        pieces = count // length
        if pieces > 1:
            middle = count // 2
            pieces = min(pieces, count // (OVERLAP * (_run_in(r, middle, 1, count // OVERLAP) - middle + 1)))
        if pieces <= 1:
            found.append((curve, 0, 0, count, count - 1))
            continue
        bounds = (np.arange(pieces + 1) * count // pieces).tolist()
        for first, stop in zip(bounds, bounds[1:], strict=False):
            found.append((curve, _run_in(r, first, -1, count), first, stop, _run_in(r, stop - 1, 1, count)))
    for first in range(0, len(found), LANES // directions):
        yield np.array(found[first : first + LANES // directions])


@cache
def _tables(module: ModuleType, order: int, cumulants: bool) -> Tables:
    """The rows of a lower order. The evidence does without the highest power of √ħ."""
    indices = {name: [*map(int, name[1:].split("_"))] for name in module.UNKNOWNS.split()}
    unknowns = [name for name, index in indices.items() if index[0] + sum(index) <= 2 * order + cumulants]
    own = [place for place, name in enumerate(unknowns) if re.fullmatch(r"v0_\d+(_0)*", name)]
    inputs = [f"r{a}{b}" for a in range(module.SIZE) for b in range(module.SIZE)]
    loops = [f"e{loop}" for loop in range(2, order + 1)]
    step = _needed(_parsed(module.STEP), {*loops, *(f"w{name[1:]}" for name in unknowns)})
    step += [(name, [(1.0, f"w{name[1:]}", "1")]) for name in unknowns]
    places = {f"k{n + 1}_{loop + 1}": n * order + loop for n in range(order + 1) for loop in range(order)}
    marginal = _needed(_parsed(module.MARGINAL), set(places)) if cumulants else []
    results = [target for target, _ in marginal if target in places]
    return Tables(
        len(unknowns),
        np.array(own),
        Table(*packed(step, ["1", *unknowns, *inputs, *loops])),
        Table(*packed(marginal, ["1", *unknowns, *results])),
        np.array([places[name] for name in results]),
    )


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
    code: np.ndarray, factors: Floats, registers: Floats, own: Integers, derivatives: Floats, sd: Floats, r: Floats,
    lanes: Integers, sums: Floats, evidence: Floats,
) -> None:  # fmt: skip
    """Each lane is a stretch, its first row in `sums`, and its direction. At a site the message gains −ℓ⁽ᵏ⁾ sdᵏ/k!.

    `sums` gets both messages and those terms, once. The evidence is what the backward message leaves behind.
    """
    count, entries, size = r.shape[1], r.shape[2], round(math.sqrt(r.shape[2]))
    unknowns, longest = sums.shape[1], 0
    for lane in range(len(lanes)):
        longest = max(longest, lanes[lane, 3] - lanes[lane, 1], lanes[lane, 4] + 1 - lanes[lane, 2])
    for step in range(longest):
        for lane in range(len(lanes)):
            curve, first, stop, forward = lanes[lane, 0], lanes[lane, 2], lanes[lane, 3], lanes[lane, 6] > 0
            site = lanes[lane, 1] + step if forward else lanes[lane, 4] - step
            if not 0 <= site < count:
                continue
            wanted, row = first <= site < stop and sums.size > 0, np.uint64(lanes[lane, 5] + site - first)
            if wanted and not forward:
                for i in range(unknowns):
                    sums[row, i] += registers[1 + i, lane]
            scale = sd[curve, site]
            factor = -scale * scale / 2
            for k in range(own.size):
                factor *= scale * _RECIPROCALS[k]
                registers[1 + own[k], lane] += factor * derivatives[k, curve, site]
            if wanted and forward:
                for i in range(unknowns):
                    sums[row, i] += registers[1 + i, lane]
            for a in range(size):
                for b in range(size):  # the chain in reverse has Rᵀ
                    value = (
                        r[curve, min(site + 1, count - 1), b * size + a] if forward else r[curve, site, a * size + b]
                    )
                    registers[1 + unknowns + a * size + b, lane] = value
        run_table(code, factors, registers)
        for lane in range(len(lanes)):
            if lanes[lane, 6] < 0 and lanes[lane, 2] <= lanes[lane, 4] - step < lanes[lane, 3]:
                for loop in range(1, evidence.shape[1]):
                    evidence[lanes[lane, 0], loop] += registers[unknowns + entries + loop, lane]


_RECIPROCALS = 1 / np.arange(3.0, 64.0)


@kernel
def _marginals(
    code: np.ndarray, factors: Floats, registers: Floats, sums: Floats, results: Integers, start: int, terms: Floats
) -> None:
    count, unknowns = sums.shape
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(used):
            for i in range(unknowns):
                registers[1 + i, lane] = sums[np.uint64(first + lane), i]
        run_table(code, factors, registers)
        for i in range(results.size):
            for lane in range(used):
                terms[np.uint64(results[i]), np.uint64(start + first + lane)] = registers[1 + unknowns + i, lane]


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
        if largest < FORGOTTEN:
            break
    return site
