"""All that the general solver knows of the data: the log likelihood Σ ℓᵢ(s(tᵢ)), and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats, Integers
from bftsym.runtime.model.likelihood import Likelihood
from bftsym.runtime.model.local_sigma import LocalSigma
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import Process
from bftsym.runtime.model.terms import Design, Terms

BLOCK = 12_000  # values evaluated at a time, so that the partial results stay in the cache
SAMPLED = 400  # steps that show whether they repeat
EVEN = 1e-9  # of a step: times that differ less from an even grid share one transition
Rows = slice | Integers


@dataclass(frozen=True, eq=False)
class Chain:
    """Rising times, and the distinct steps between them."""

    times: Floats
    local: LocalSigma | None = None  # if sigma varies: the steps are then taken on its clock
    given_steps: Floats | None = None  # the same, where they are at hand
    _last: dict[Process, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def steps(self) -> tuple[Floats, Integers]:
        """The lengths, and the place among them of the step that reaches each time. The first's is past the last."""
        if self.given_steps is not None:
            return self.given_steps, np.arange(-1, self.times.size - 1) % self.times.size
        times = self.times if self.local is None else self.local.rising_clock(self.times)
        lengths, places = np.diff(times), np.zeros(times.size, dtype=np.int64)
        if lengths.size and np.ptp(lengths) <= EVEN * lengths[0]:
            lengths = np.array([(times[-1] - times[0]) / lengths.size])
        elif len(set(lengths[:SAMPLED].tolist())) < SAMPLED / 8:  # a few lengths, as where values are missing
            lengths, places[1:] = np.unique(lengths, return_inverse=True)
        else:
            places[1:] = np.arange(lengths.size)
        places[0] = lengths.size
        return lengths, places

    @cached_property
    def elapsed(self) -> float:
        """The sum of the steps."""
        ends = self.times[[0, -1]]
        return float(np.ptp(ends if self.local is None else self.local.clock(ends)))

    def at(self, times: Floats) -> "Chain":
        """Other times, on the same clock."""
        return Chain(times, self.local)

    def transitions(self, process: Process, memories: Floats) -> tuple[Floats, Floats]:
        """The prior's A and Q for those steps. The last that were asked for are kept, since a search asks again."""
        key, matrices = self._last.get(process, (None, None))
        if key != memories.tobytes():
            matrices = process.transitions(self.steps[0], memories)
            self._last[process] = memories.tobytes(), matrices
        return matrices


@dataclass(frozen=True, eq=False)
class Sites:
    """Values at times that count from the window's start. Those that share a time share a site."""

    likelihood: Likelihood
    chain: Chain
    columns: Mapping[str, Any]  # y and the given symbols, each one number or one for each value
    bounds: Integers | None = None  # where there are ties: each site's first value, and then their number
    drift: bool = False  # whether s is a log rate, which drifts under the paper's prior
    constant: float | None = None  # in place of the likelihood's own terms without s
    level: float | None = None  # the constant s that fits best, if that is known
    terms: Terms | None = None
    design: Design | None = None  # theirs

    @classmethod
    def of(cls, likelihood: Likelihood, offsets: Floats, columns: Mapping[str, Any], **rest: Any) -> "Sites":
        """From sorted times, one for each value."""
        fresh = offsets[1:] > offsets[:-1]
        if fresh.all():
            return cls(likelihood, Chain(offsets), columns, **rest)
        bounds = np.flatnonzero(np.r_[True, fresh, True])
        return cls(likelihood, Chain(offsets[bounds[:-1]]), columns, bounds, **rest)

    @property
    def times(self) -> Floats:
        return self.chain.times

    @property
    def size(self) -> int:
        return self.chain.times.size

    @property
    def free(self) -> list[str]:
        return [symbol for symbol in self.likelihood.symbols if symbol not in self.columns]

    @cached_property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def typical_step(self) -> float:
        return float(np.median(np.diff(self.times[: BLOCK + 1])))

    def derivatives(
        self, s: Floats, parameters: Parameters, highest: int, rows: Integers | None = None, out: Floats | None = None
    ) -> Floats:
        """Of ℓ without its constant terms, as (orders from 0, curves, sites), at s for each site, or each of `rows`."""
        found = np.empty((highest + 1, *s.shape)) if out is None else out
        width = max(BLOCK // len(s), 1000)
        with np.errstate(all="ignore"):
            for first in range(0, s.shape[1], width):
                part = slice(first, first + width)
                values, repeats = self._values(part if rows is None else rows[part])
                own = s[:, part] if repeats is None else s[:, part].repeat(repeats, axis=1)
                terms = self.likelihood.derivatives(own, *self._arguments(parameters, values))
                order = 0
                for order, term in enumerate(islice(terms, highest + 1)):
                    if repeats is not None:
                        term = np.add.reduceat(np.broadcast_to(term, own.shape), repeats.cumsum() - repeats, axis=1)
                    found[order, :, part] = term
                found[order + 1 :, :, part] = 0
        return found

    def constants(self, parameters: Parameters, s: Floats) -> Any:
        """The sum of the terms without s, for each curve."""
        if self.likelihood.rescore is not None:
            with np.errstate(all="ignore"):
                return self.likelihood.rescore(s, *self._arguments(parameters, slice(None))).sum(axis=1)
        if self.constant is not None:
            return self.constant
        return self._sum_of_constants(parameters) if parameters.symbols else self._fixed_constant

    def replicates(
        self, s: Floats, parameters: Parameters, rows: Integers, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The first value at each of these sites, and draws in its place, one for each s in its column."""
        values, *symbols = self._arguments(parameters, rows if self.bounds is None else self.bounds[rows])
        return values, self.likelihood.drawn(rng, s, *symbols)

    def excerpt(self, rows: Integers) -> "Sites":
        """Some of the sites, at their own times."""
        values, repeats = self._values(rows)
        columns = {name: column[values] if np.ndim(column) else column for name, column in self.columns.items()}
        bounds = None if repeats is None else np.r_[0, repeats.cumsum()]
        design = None if self.design is None else self.design.only(rows)
        return replace(self, chain=self.chain.at(self.times[rows]), columns=columns, bounds=bounds, design=design)

    def thinned(self, run: int, parameters: Parameters, level: float) -> tuple["Sites", int]:
        """One site for each run of so many, and the number that it stands for. It has their mean values where ℓ is
        linear in those, as a count's is, and is else the first of them."""
        if self.bounds is None:
            whole = self.size // run * run
            times, *means = (
                own[:whole].reshape(-1, run) @ np.full(run, 1 / run) if np.ndim(own) else own
                for own in (self.times, *self.columns.values())
            )
            pooled = replace(
                self, chain=self.chain.at(times), columns=dict(zip(self.columns, means, strict=True)), constant=0.0
            )
            rows = np.linspace(0, pooled.size - 1, SAMPLED).astype(np.int64)
            each, joint = (
                own.derivatives(np.full((1, places.size), level), parameters, 2, places)[1:].sum(axis=2)
                for own, places in ((self, np.ravel(run * rows[:, None] + np.arange(run))), (pooled, rows))
            )
            if (abs(each - run * joint) < 1e-9 * abs(each).max()).all():
                return pooled, run
        return self.excerpt(np.arange(0, self.size, run)), 1

    @cached_property
    def _fixed_constant(self) -> Floats:
        return self._sum_of_constants(Parameters(np.ones(1)))

    def _sum_of_constants(self, parameters: Parameters) -> Floats:
        with np.errstate(all="ignore"):
            terms = self.likelihood.constant(*self._arguments(parameters, slice(None))) + np.zeros((1, 1))
        return np.asarray(terms.sum(axis=1) * (self.columns["y"].size // terms.shape[1]))

    def _values(self, rows: Rows) -> tuple[Rows, Integers | None]:
        """The values at these sites, and how many each has where some have several."""
        if self.bounds is None:
            return rows, None
        firsts, repeats = self.bounds[:-1][rows], self.bounds[1:][rows] - self.bounds[:-1][rows]
        return (firsts - (repeats.cumsum() - repeats)).repeat(repeats) + np.arange(repeats.sum()), repeats

    def _arguments(self, parameters: Parameters, values: Rows) -> list[Any]:
        columns = (self.columns.get(name) for name in ("y", *self.likelihood.symbols))
        return [
            parameters.symbols[name][:, None] if own is None else own[values] if np.ndim(own) else np.float64(own)
            for name, own in zip(("y", *self.likelihood.symbols), columns, strict=True)
        ]
