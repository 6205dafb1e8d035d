"""`--where`: comparisons of columns with values, joined by `and`. The text is parsed, and never run."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.cells.values import coded, is_missing
from bftsym.readers.tables.columns import Column, Table, find
from bftsym.readers.tables.times import times_from
from bftsym.readers.wording import listed, quoted

_TEST_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
}
_TURNED = str.maketrans("<>", "><")
_TEST_TOKEN = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`|[<>=!]+|\b(?:and|or|not)\b(?![-.])|[&|;]+)""", re.IGNORECASE)
_NUMBER_LITERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Comparison:
    column: Column
    sign: str
    value: str

    def holds(self, table: Table, options: ReadOptions) -> np.ndarray:
        """For each row. It is false where the cell is empty, whatever the sign."""
        compare, values = _TEST_OPERATORS[self.sign], table[self.column]
        known, value = ~is_missing(values), {"true": "1", "false": "0"}.get(self.value.casefold(), self.value)
        if self.column.kind == "number":
            self._require(_NUMBER_LITERAL.fullmatch(value), "a number")
            exact = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"  # 3.3 in single precision is 3.3
            number = int(value) if value.lstrip("+-").isdecimal() else float(value)
            return np.asarray(compare(values if exact else table.numbers(self.column, options), number) & known)
        if self.column.kind in ("timestamp", "clock"):
            known[known] = compare(*self._moments(table.only(known), options))
            return known
        self._require(compare in (operator.eq, operator.ne), "text, by == or !=")
        codes, labels = coded(values)
        same = [label == label_of(self.value) for label in labels]
        same = same if any(same) else [label.casefold() == self.value.casefold() for label in labels]
        if not any(same) and compare is operator.eq:
            raise ValueError(f"no row has {quoted(self.value)} in column {self.column}, only {listed(labels)}")
        return np.asarray(compare(np.array(same, bool)[codes], True) & known)

    def _moments(self, table: Table, options: ReadOptions) -> tuple[np.ndarray, float]:
        times, clock, *_ = times_from(table[self.column], self.column.kind, options, self.column)
        if clock.origin is None:
            self._require(dates.is_clock(self.value), "a time such as 1:02:03")
            return times, dates.parse_clocks([self.value + ":00" * (self.value.count(":") == 1)])[0]
        self._require(dates.is_timestamp(self.value), "a timestamp such as 2019-07-06T03:22:35")
        stamp = dates.parse_timestamps([self.value], options.date_order)
        return times, (
            (stamp.values - clock.origin) / np.timedelta64(1, "s") if stamp.zone else clock.from_wall(stamp.values)
        )[0]

    def _require(self, met: object, what: str) -> None:
        if not met:
            raise ValueError(
                f"--where can compare column {self.column} only with {what}, not {self.sign} {quoted(self.value)}"
            )


def comparisons(text: str | None, columns: list[Column]) -> list[Comparison]:
    """Those of `mag >= 3 and 0 < depth < 10 and status == 'ok'`."""
    if text is None:
        return []
    clauses: list[list[str]] = [[]]
    for token in filter(None, map(str.strip, _TEST_TOKEN.split(text))):
        if token.casefold() == "and":
            clauses.append([])
        else:
            clauses[-1].append(token)
    found = []
    for tokens in clauses:
        signs, terms = tokens[1::2], tokens[::2]
        if len(tokens) not in (3, 5) or not set(signs) <= _TEST_OPERATORS.keys() or set(terms) & _TEST_OPERATORS.keys():
            raise ValueError(
                f"--where takes comparisons joined by and, such as 'mag >= 3 and status == ok', not {quoted(text)}"
            )
        for left, sign, right in zip(terms, signs, terms[1:], strict=False):
            if _NUMBER_LITERAL.fullmatch(left) or (not _is_column(left, columns) and _is_column(right, columns)):
                left, sign, right = right, sign.translate(_TURNED), left
            found.append(Comparison(find(columns, _bare(left).removeprefix("$")), sign, _bare(right)))
    return found


def rows_passing(units: Table, count: int, options: ReadOptions) -> list[int]:
    """The rows that --where keeps of a table of `count` units."""
    kept = np.full(count, True)
    for comparison in comparisons(options.where, units.columns):
        kept &= comparison.holds(units, options)
    if options.where and not kept.any():
        raise ValueError(f"none of its units has {options.where}; change or leave out --where")
    return list(np.flatnonzero(kept).tolist())


def _bare(term: str) -> str:
    return term[1:-1] if term[0] in "\"'`" and len(term) > 1 else term


def _is_column(term: str, columns: list[Column]) -> bool:
    return any(column.name.casefold() == _bare(term).casefold() for column in columns)
