"""A table, whatever it was read from: columns that are judged by their first cells, and fetched only if they matter."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property, partial
from itertools import takewhile

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates, decimals
from bftsym.readers.tables.cells.kinds import kind_of
from bftsym.readers.tables.cells.packed import Packed
from bftsym.readers.tables.cells.values import Values, coded, firsts, subset, take
from bftsym.readers.wording import BadCell, listed, quoted

COLUMN_SAMPLE = 1000  # the first cells of a column, by which it is judged


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    sample: Sequence[str]
    unit: str | None = None  # of time, if a row of units or the column's type gives it
    zone: tzinfo | None = None  # of a column of datetime64, which is then in UTC
    masked: bool = False  # whether the source marks its empty cells as values to leave out

    @cached_property
    def kind(self) -> str:
        kinds = Counter(map(kind_of, self.sample[:200]))
        del kinds["missing"]
        return kinds.most_common(1)[0][0] if kinds else "missing"

    @property
    def holds_values(self) -> bool:
        return self.kind not in ("text", "missing")

    @cached_property
    def holds_days(self) -> bool:
        return self.kind == "timestamp" and all(dates.is_date(cell) for cell in self.sample if dates.is_timestamp(cell))

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return self.kind == "number" and self.mostly(lambda cell: label_of(cell).isdecimal())

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether nearly all cells pass. A few spoilt ones do not change what a column is, and get their own error."""
        cells = [cell for cell in self.sample[:200] if kind_of(cell) != "missing"]
        return sum(not test(cell) for cell in cells) <= len(cells) // 10

    @property
    def is_constant(self) -> bool:
        return len(self.sample) > 2 and len(set(self.sample)) == 1

    @cached_property
    def counts_rows(self) -> bool:
        return counts_rows(self.sample, named=bool(self.name) and names.is_counter(self.name))

    @property
    def argument(self) -> str:
        """What names it on a command line."""
        return self.name if self.name.replace("_", "").isalnum() else str(self.index + 1)

    def __str__(self) -> str:
        return quoted(self.name) if self.name else str(self.index + 1)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    fetch: Callable[[list[Column]], Iterable[Values]]  # may walk the whole file, so `load` asks for several at once
    place: Callable[[int], str]  # names a row in messages
    hint: str | None = None  # what the table suggests about its decimal mark
    loaded: dict[Column, Values] = field(default_factory=dict)

    def load(self, columns: Iterable[Column]) -> list[Values]:
        columns = list(columns)
        if wanted := [column for column in dict.fromkeys(columns) if column not in self.loaded]:
            self.loaded.update(zip(wanted, self.fetch(wanted), strict=True))
        return [self.loaded[column] for column in columns]

    def __getitem__(self, column: Column) -> Values:
        return self.load([column])[0]

    def only(self, kept: np.ndarray) -> "Table":
        """The rows for which `kept` is true. They keep their places in messages."""
        return self if kept.all() else self.at(np.flatnonzero(kept))

    def at(self, rows: Integers) -> "Table":
        return replace(
            self,
            fetch=lambda columns: [take(values, rows) for values in self.load(columns)],
            place=lambda row: self.place(int(rows[row])),
            loaded={},
        )

    def respelled(self, columns: list[Column]) -> tuple["Table", list[str]]:
        """With a rare `Left` or `left.` among labels `left` read as that, and a warning."""
        mended, warnings = {}, []
        for column in (column for column in columns if column.kind == "text"):
            codes, labels = coded(self[column])
            keys = [unicodedata.normalize("NFKC", label).casefold().rstrip(".") for label in labels]
            sizes = np.bincount(codes)
            usual = {keys[code]: code for code in np.argsort(sizes).tolist()}
            meant = np.array([usual[key] if 4 * sizes[n] <= sizes[usual[key]] else n for n, key in enumerate(keys)])
            if slips := [f"{quoted(labels[n])} as {quoted(labels[own])}" for n, own in enumerate(meant) if own != n]:
                mended[column] = take(self[column], firsts(codes)[meant[codes]])
                warnings.append(f"column {column}: read {listed(slips)}")
        return replace(self, loaded=self.loaded | mended) if mended else self, warnings

    def numbers(self, column: Column, options: ReadOptions, whole: bool = False) -> Floats:
        """A column as floats, with NaN where a cell is empty. Among `whole` numbers, 1,326 is no decimal."""
        values = self[column]
        if isinstance(values, np.ndarray):
            return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values.astype(np.float64)
        fast = values.numbers(options.decimal, self.hint, gaps=True) if isinstance(values, Packed) else None
        if fast and not (whole and (fast[0] > np.floor(fast[0])).any()):
            return fast[0] + float(fast[1])
        cells = list(values)
        rows = np.flatnonzero([cell[:1].isdigit() or kind_of(cell) != "missing" for cell in cells])
        numbers = np.full(len(cells), np.nan)
        try:
            found, base = decimals.parse_numbers(list(take(cells, rows)), options.decimal, self.hint, whole)
        except BadCell as error:
            row = int(rows[error.index])
            fault = f"{quoted(cells[row])} {error.reason}"
            raise ValueError(f"{self.place(row)}, column {column}: {fault}; correct it, or leave it empty") from None
        numbers[rows] = found + float(base)
        return numbers

    def numbers_by_row(self, column: Column, options: ReadOptions, whole: bool = False) -> Callable[[Integers], Floats]:
        """The same for any rising rows, which fails only if one of their own cells is at fault."""
        try:
            return partial(subset, self.numbers(column, options, whole))
        except ValueError:
            return lambda rows: self.at(rows).numbers(column, options, whole)


def counts_rows(cells: Sequence[str], named: bool = False) -> bool:
    """Whether these are row numbers. Under a name that says so, they may be filtered or shuffled."""
    labels = list(takewhile(lambda label: label.isdecimal() and len(label) < 16, map(label_of, filter(None, cells))))
    if not labels or len(labels) < sum(map(bool, cells)):
        return False
    numbers = sorted(map(int, labels))
    consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return named or (consecutive and (numbers[0] <= 1 or len(numbers) >= 10))


def find(columns: list[Column], name: str) -> Column:
    """The column with this name, in any letter case, or with this number, counted from 1."""
    for matches in (
        [column for column in columns if column.name == name],
        [column for column in columns if names.words(column.name) == names.words(name) and column.name],
        [column for column in columns if str(column.index + 1) == name.strip()],
        [column for column in columns if names.words(column.name)[:-1] == names.words(name) and column.name],
        [column for column in columns if name.casefold().endswith(f".{column.name.casefold()}")],
    ):
        if len(matches) > 1:
            numbers = listed(column.index + 1 for column in matches)
            raise ValueError(f"several columns match {quoted(name)}; give the number of one: {numbers}")
        if matches:
            return matches[0]
    raise ValueError(f"it has no column {quoted(name)}; its columns are {listed(columns)}")


def find_all(columns: list[Column], name: str, joint: str) -> list[Column]:
    """The column that the user names, or the several that are joined, as in date+time."""
    if joint in name and not any(column.name.casefold() == name.casefold() for column in columns):
        return [find(columns, part) for part in name.split(joint)]
    return [find(columns, name)]
