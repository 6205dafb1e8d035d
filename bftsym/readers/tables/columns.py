"""Which column holds the times, and which the units. Tables and files of named arrays share these rules."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables import dates, names
from bftsym.readers.tables.cells import kind_of
from bftsym.readers.wording import listed, quoted

SAMPLE = 1000  # the first cells of a column, by which it is judged


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    sample: Sequence[str]
    unit: str | None = None  # of time, if a row of units gives it

    @cached_property
    def kind(self) -> str:
        kinds = Counter(map(kind_of, self.sample[:200]))
        del kinds["missing"]
        return kinds.most_common(1)[0][0] if kinds else "missing"

    @property
    def holds_values(self) -> bool:
        return self.kind not in ("text", "missing")

    @property
    def holds_days(self) -> bool:
        return self.kind == "timestamp" and all(dates.is_date(cell) for cell in self.sample if dates.is_timestamp(cell))

    @property
    def is_constant(self) -> bool:
        return len(self.sample) > 2 and len(set(self.sample)) == 1

    @property
    def counts_rows(self) -> bool:
        return counts_rows(self.sample, named=bool(self.name) and names.is_counter(self.name))

    def __str__(self) -> str:
        return quoted(self.name) if self.name else str(self.index + 1)


@dataclass
class Roles:
    """Either `time`, with the labels and trials beside it, or `wide`, with one column for each unit."""

    time: list[Column] = field(default_factory=list)  # several make one timestamp: date and time, or year, month...
    labels: list[Column] = field(default_factory=list)
    trial: Column | None = None
    wide: list[Column] = field(default_factory=list)
    unit: str | None = None

    @property
    def columns(self) -> list[Column]:
        return [*self.time, *self.labels, *self.wide, *([self.trial] if self.trial else [])]


def counts_rows(cells: Sequence[str], named: bool = False) -> bool:
    """Whether these are row numbers. Under a name that says so, they may be filtered or shuffled."""
    labels = [label_of(cell) for cell in cells if cell]
    if not labels or not all(label.isdecimal() and len(label) < 16 for label in labels):
        return False
    numbers = sorted(map(int, labels))
    consecutive = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return named or (consecutive and (numbers[0] <= 1 or len(numbers) >= 10))


def assign_roles(columns: list[Column], options: ReadOptions) -> Roles:
    filled = [column for column in columns if column.holds_values]
    numbered = [column for column in columns if names.is_one_unit(column.name) and column.kind != "text"]
    if options.layout:
        return Roles(wide=[c for c in columns if (c.holds_values or (c.name and c.kind == "missing")) and _is_data(c)])
    if not options.column and len(numbered) > 1 and all(c in numbered or c.counts_rows for c in filled):
        return Roles(wide=numbered)
    asked = _asked_for(columns, options.column) if options.column else []
    unit_columns = [c for c in columns if c.sample and len(set(c.sample)) == 1 and names.is_time_unit(c.sample[0])]
    labels = _labels([column for column in columns if column not in asked + unit_columns], options.unit_column)
    trial = next((c for c in columns if names.is_trial(c.name) and c not in asked + labels), None)
    time = asked or _time([column for column in columns if column not in labels and column is not trial])
    beside = [names.unit_in(column.sample[0]) for column in unit_columns if column.index == time[0].index + 1]
    return Roles(time, labels, trial, unit=time[0].unit or names.unit_in(time[0].name) or next(iter(beside), None))


def find(columns: list[Column], name: str) -> Column:
    """The column with this name, in any letter case, or with this number, counted from 1."""
    for matches in (
        [column for column in columns if column.name == name],
        [column for column in columns if names.words(column.name) == names.words(name) and column.name],
        [column for column in columns if str(column.index + 1) == name.strip()],
        [column for column in columns if names.words(column.name)[:-1] == names.words(name) and column.name],
    ):
        if len(matches) > 1:
            numbers = listed(column.index + 1 for column in matches)
            raise ValueError(f"several columns match {quoted(name)}; give the number of one: {numbers}")
        if matches:
            return matches[0]
    raise ValueError(f"it has no column {quoted(name)}; its columns are {listed(columns)}")


def _is_data(column: Column) -> bool:
    return not (column.index == 0 and names.is_counter(column.name) and column.counts_rows)


def _asked_for(columns: list[Column], name: str) -> list[Column]:
    """The column that the user names, or the several that are joined by +, as in date+time."""
    if "+" in name and not any(column.name.casefold() == name.casefold() for column in columns):
        return [find(columns, part) for part in name.split("+")]
    return [find(columns, name)]


def _labels(columns: list[Column], name: str | None) -> list[Column]:
    if name:
        return [] if name.casefold() == "none" else _asked_for(columns, name)
    if len(columns) == 1 and columns[0].kind == "number" and any("." in label_of(c) for c in columns[0].sample):
        return []  # times, under the name of their unit
    filled = [column for column in columns if column.kind != "missing"]
    neurons = [column for column in filled if names.is_neuron(column.name)]
    channels = [column for column in filled if names.is_channel(column.name)]
    for column in neurons:
        if all(map(names.is_time_unit, column.sample)) and max(map(len, column.sample)) > 1:
            raise ValueError(f"column {column} gives the times in several units; convert them to one")
    if len(neurons) > 1 or (len(channels) > 1 and not neurons):
        raise ValueError(
            f"which column names the units: {listed(neurons or channels)}? "
            "Choose with --unit-column, or pool the events with --unit-column none"
        )
    return channels[:1] + neurons


def _time(columns: list[Column]) -> list[Column]:
    for column in columns:
        if names.time_rank(column.name) == 2 and column.kind == "missing":
            raise ValueError(f"there are no events in column {column}; name another with --column")
    found = [c for c in columns if c.holds_values or names.time_rank(c.name) == 2]
    found = [c for c in found if names.time_rank(c.name) or not c.counts_rows or (len(columns) == 1 and not c.name)]
    if parts := _split_timestamp(found):
        return parts
    found = [column for column in found if not column.is_constant] or found
    ranks = {c: names.time_rank(c.name) + 2 * (c.kind in ("timestamp", "clock") and not c.holds_days) for c in found}
    ranks = {c: max(rank, int(c.holds_days)) for c, rank in ranks.items() if not names.is_duration(c.name)}
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    days = [column for column in columns if names.calendar_field(column.name) == 2]
    if len(best) == 1 and best[0].kind == "clock" and days:
        raise ValueError(f"column {days[0]} has no month or year; give dates, or --column to use the time of day alone")
    if len(best) == 1:
        return best
    if best:
        shown = [f"{column} (such as {next(filter(None, column.sample), '')})" for column in best]
        raise ValueError(
            f"which column holds the event times: {listed(shown)}? Choose with --column, and name any column of "
            "labels with --unit-column. If each column or row is a unit, give --layout columns or --layout rows"
        )
    among = f" among {listed(columns)}" if columns else ""
    raise ValueError(f"no column{among} looks like event times; if one is, name it with --column")


def _split_timestamp(columns: list[Column]) -> list[Column]:
    """A date and a time of day in two columns, or the year, the month and so on in one each."""
    fields = {names.calendar_field(column.name): column for column in columns if column.kind == "number"}
    days = [column for column in columns if column.holds_days]
    clocks = [column for column in columns if column.kind == "clock" and not names.is_duration(column.name)]
    if any(column.kind == "timestamp" and not column.holds_days for column in columns):
        return []
    if len(clocks) > 1:
        clocks = [column for column in clocks if names.time_rank(column.name) == 2] or clocks
    if days and clocks and len(days + clocks) > 2:
        raise ValueError(f"which date goes with which time: {listed(days + clocks)}? Choose with --column DATE+TIME")
    if not days and all(place in fields for place in range(3)):
        days = [fields[place] for place in range(3)]
    elif len(days) != 1:
        return []
    depth = next(place for place in range(3, 7) if place not in fields)
    parts = days + (clocks[:1] or [fields[place] for place in range(3, depth)])
    rivals = [column for column in columns if column not in parts and names.time_rank(column.name) == 2]
    return parts if len(parts) > 1 and not rivals else []
