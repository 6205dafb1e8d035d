"""A column of trials: which rows make one trial, how many there are, and what holds throughout each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import coded, combined, factorized, firsts, texts
from bftsym.readers.tables.columns import Column, Table
from bftsym.readers.tables.roles import Roles
from bftsym.readers.wording import listed, quoted

MOST_TRIAL_OVERLAP = 1.2  # trials on one clock add up to their whole span at most; aligned ones to a multiple of it
MOST_OUT_OF_TURN = 0.25  # the share of aligned trials that begin before the one before them is about 1/2
MOST_CONDITION_LEVELS = 100  # of a condition whose name does not say that it is one, at the most
LEAST_EMPTY_CHANCE = 0.01  # that a trial is empty, below which a missing number means a trial that was thrown out


@dataclass(frozen=True, eq=False)
class Trials:
    name: str  # of the column that numbers them
    index: Integers  # each row's trial, or −1 if that was taken out
    table: dict[str, np.ndarray]  # the columns that are constant within each trial
    blocks: Integers  # each trial's block, within which the numbers do not repeat
    keys: list[str]  # the columns that make the blocks
    filtered: bool  # whether --where took whole trials out

    @classmethod
    def of(cls, table: Table, roles: Roles, verdicts: list[np.ndarray], options: ReadOptions) -> "Trials | None":
        """`verdicts` are those of --where. One that is the same throughout each trial removes trials, not events."""
        if roles.trial is None:
            return None
        if options.origin:
            raise ValueError(f"column {roles.trial} numbers trials, whose times stay numbers; leave out --origin")
        numbers = coded(table[roles.trial])[0]
        others = {column: factorized(table[column])[0] for column in beside_trials(table, roles)}
        keys = [column for column, codes in others.items() if _restarts(column, codes, numbers)]
        index = combined([*(coded(table[column])[0] for column in keys), numbers])
        first = firsts(index)
        constant = [column for column, codes in others.items() if (codes == codes[first][index]).all()]
        kept = np.full(len(first), True)
        for verdict in verdicts:
            kept &= verdict[first] | (verdict != verdict[first][index]).any()
        chosen = np.zeros(len(index), bool)
        chosen[first[kept]] = True
        order = np.argsort(np.argsort(first[kept]))
        rows = table.only(chosen)
        own = {c.name or str(c.index + 1): as_values(rows, c, options)[order] for c in (roles.trial, *constant)}
        blocks = combined([np.zeros(len(order), np.int64), *(others[column][first[kept]] for column in keys)])
        return cls(
            roles.trial.name,
            index if kept.all() else np.where(kept, np.cumsum(kept) - 1, -1)[index],
            own,
            blocks,
            [c.name for c in keys],
            not kept.all(),
        )

    @property
    def count(self) -> int:
        return len(self.blocks)

    def only(self, kept: np.ndarray) -> "Trials":
        return replace(self, index=self.index[kept])

    def given_to(self, recording: Recording, rows: Mapping[str, slice | np.ndarray], aligned: bool) -> Recording:
        """Trials that follow each other on one clock leave the events as they are, and give only their table."""
        if not aligned:
            return replace(recording, trains={u: replace(t, trial_table=self.table) for u, t in recording.items()})
        table, warnings = self._with_missing(len(self.index))
        count = len(table[self.name])
        trains = {
            unit: replace(train, trials=count, trial=self.index[rows[unit]], trial_table=table)
            for unit, train in recording.items()
        }
        within = f" within {listed(map(quoted, self.keys))}" * bool(self.keys)
        note = f"column {quoted(self.name)} counts {count} trials{within}, so rates are per trial"
        return replace(recording, trains=trains).adding([f"{note}; --trials sets another count"], warnings)

    def are_aligned(self, times: Floats) -> bool:
        """Whether the rows' `times` count from each trial's own start."""
        known = self.index >= 0 if self.filtered else slice(None)
        first, last = np.full(self.count, np.inf), np.full(self.count, -np.inf)
        np.fmin.at(first, self.index[known], times[known])
        np.fmax.at(last, self.index[known], times[known])
        seen = first <= last
        first, last, blocks = first[seen], last[seen], self.blocks[seen]
        if len(first) < 2:
            return self.count > 1
        early = (first[1:] < last[:-1])[blocks[1:] == blocks[:-1]]
        numbered = self.table[self.name].dtype.kind in "if" and len(early) > 3
        return bool(
            (last - first).sum() > MOST_TRIAL_OVERLAP * (last.max() - first.min())
            or (numbered and early.mean() > MOST_OUT_OF_TURN)
        )

    def _with_missing(self, events: int) -> tuple[dict[str, np.ndarray], list[str]]:
        """A trial without events has no row. Numbers that are skipped count as such, if chance can explain them."""
        numbers = self.table[self.name]
        if numbers.dtype.kind != "i" or self.filtered:
            return self.table, []
        ranges = [numbers[self.blocks == block] for block in range(self.blocks.max() + 1)]
        sparse = events < -np.log(LEAST_EMPTY_CHANCE) * self.count
        lows = [min(own.min(), 1) if sparse and own.min() <= len(own) else own.min() for own in ranges]
        count = sum(int(own.max()) - int(low) + 1 for own, low in zip(ranges, lows, strict=True))
        if count == self.count or count > self.count / LEAST_EMPTY_CHANCE:  # so far apart, they are names
            return self.table, []
        gaps = [np.setdiff1d(np.arange(low, own.max() + 1), own) for own, low in zip(ranges, lows, strict=True)]
        missing = np.concatenate(gaps)
        said = f"{len(missing):,} of the trial numbers have no row ({listed(missing.tolist(), 20)})"
        unknown = any(
            len(set(own.tolist())) > 1 for name, own in self.table.items() if name not in (self.name, *self.keys)
        )
        expected = count * np.exp(-events / count)
        if len(missing) > expected + 3 * np.sqrt(expected) or unknown:
            return self.table, [
                f"{said} and are not counted; if they were run but had no events, give --trials {count}"
            ]
        like = np.repeat(firsts(self.blocks), list(map(len, gaps)))
        table = {name: np.r_[own, missing if name == self.name else own[like]] for name, own in self.table.items()}
        return table, [f"{said} and count as trials with no events; if they were not run, give --trials {self.count}"]


def beside_trials(table: Table, roles: Roles) -> list[Column]:
    """The columns that may describe trials: not those whose first cells show that they vary from event to event."""
    if roles.trial is None:
        return []
    most = max(MOST_CONDITION_LEVELS, 2 * len(set(roles.trial.sample)))
    spare = [column for column in table.columns if column not in roles.columns]
    return [column for column in spare if len(set(column.sample)) <= most or names.is_condition(column.name)]


def without_slips(table: Table, roles: Roles) -> tuple[Table, list[str]]:
    """A slip in one row's condition would make a trial of its own. Mend those of spelling, and warn of the others."""
    if roles.trial is None:
        return table, []
    columns = [column for column in (*beside_trials(table, roles), roles.trial) if column.kind == "text"]
    table, warnings = table.respelled(columns)
    for column in columns:
        (codes, labels), trial = coded(table[column]), coded(table[roles.trial])[0]
        alone = (np.bincount(codes) == 1)[codes[1:-1]] & (codes[:-2] == codes[2:]) & (trial[:-2] == trial[2:])
        for row in (np.flatnonzero(alone)[:1] + 1).tolist() if 4 * len(labels) < len(codes) else ():
            warnings.append(
                f"{table.place(row)}, column {column}: {quoted(labels[codes[row]])} stands alone within a trial of "
                f"{quoted(labels[codes[row - 1]])}, and may count as a trial of its own; correct it if it is a slip"
            )
    return table, warnings


def as_values(table: Table, column: Column, options: ReadOptions) -> np.ndarray:
    """A column of the trials' table: numbers, or else text."""
    cells = texts(table[column], column.zone, wall=False)
    if column.kind != "number":
        return np.array(cells, dtype=str)
    try:
        numbers = table.numbers(column, options)
    except ValueError:
        return np.array(cells, dtype=str)
    return numbers.astype(np.int64) if (numbers % 1 == 0).all() and (abs(numbers) < 2**53).all() else numbers


def _restarts(column: Column, codes: Integers, numbers: Integers) -> bool:
    """Whether trials are numbered afresh within this column: its name says so, or the rows are sorted by it first."""
    if not codes.any() or codes.max() > len(codes) / 2:
        return False
    outer = 2 * np.count_nonzero(np.diff(codes)) < np.count_nonzero(np.diff(numbers))
    shared = combined([codes, numbers]).max() > numbers.max()
    return bool(shared and (names.is_condition(column.name) or (outer and not names.count_rank(column.name))))
