"""Where a table's data begin, below any titles, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from bftsym.readers.tables import names
from bftsym.readers.tables.cells.kinds import Row, is_comment, is_value, kind_of
from bftsym.readers.tables.columns import counts_rows
from bftsym.readers.tables.roles import dates_among

_FEWEST_DATA_ROWS = 5  # so many data rows on end are not a preamble
_ROW_SAMPLE = 200  # so many cells of a long row tell what it is


@dataclass(frozen=True)
class Header:
    names: list[str]  # empty if the table has no header
    units: list[str]  # from a row of units under the names
    first_line: int  # of the data
    skipped: list[Row]  # titles and the like


@dataclass(frozen=True)
class Shape:
    """What a typical data row looks like."""

    width: int
    valued: frozenset[int]  # the columns that hold numbers or times
    numbered: bool  # whether the first column counts the rows

    @classmethod
    def of(cls, rows: list[Row]) -> "Shape":
        """Judged by the later half of the rows that hold a value, which titles do not reach."""
        body = [cells for _, cells in rows if any(map(is_value, cells))]
        if not body:
            raise ValueError(
                "there are no events in it: no line holds a number or a date "
                "(--date-format reads dates in any spelling, and --delimiter sets what parts the columns)"
            )
        body = body[len(body) // 2 :][:100]
        tally = Counter(index for cells in body for index, cell in enumerate(cells[:_ROW_SAMPLE]) if is_value(cell))
        most = max(tally.values(), default=0)
        valued = frozenset(index for index, count in tally.items() if 2 * count > most)
        firsts = [cells[0] for _, cells in rows if is_value(cells[0])]
        return cls(Counter(map(len, body)).most_common(1)[0][0], valued, counts_rows(firsts))

    def over_values(self, cells: list[str]) -> list[str]:
        return [cells[index] for index in self.valued if index < len(cells) and cells[index]]

    def fits(self, cells: list[str]) -> bool:
        """Whether this is a data row, even one whose value is missing."""
        return 2 * sum(kind_of(cell) != "text" for cell in self.over_values(cells)) > len(self.valued)

    def heads(self, cells: list[str]) -> bool:
        """Whether this row has words where the data have values."""
        return all(kind_of(cell) == "text" for cell in self.over_values(cells))

    def named(self, cells: list[str], spaced: bool) -> list[str]:
        """The row as one name for each column, or nothing if it cannot be that."""
        if not self.heads(cells):
            return []
        if len(cells) == self.width or (len(cells) > self.width and not spaced):
            return cells
        if len(cells) == self.width - 1 and self.numbered and not names.is_counter(cells[0]):
            return ["", *cells]  # R leaves its row names without a heading
        return []


def find_header(head: list[Row], shape: Shape, spaced: bool, wide: bool) -> Header:
    """`spaced` says that spaces part the cells, so that the words of a title can pass for names."""
    rows = [row for row in head if not is_comment(row[1][0]) or is_labelled(row[1], shape)]
    start = _first_data(rows, shape, spaced)
    start = next((n for n in range(min(start + 1, len(rows) - 1)) if _has_dates(rows[n][1], rows[n + 1][1])), start)
    if start + 1 < len(rows) and _has_numbers_for_names(rows[start][1], rows[start + 1][1], wide):
        return Header(rows[start][1], [], rows[start + 1][0], rows[:start])
    above = [index for index in range(start) if shape.named(rows[index][1], spaced)]
    proper = [index for index in above if not _is_units(rows[index][1], shape)] or above[:1]
    if not proper:  # with no header to say otherwise, a line of values is data, even if it is unlike the rest
        start = next((index for index in range(start) if all(map(is_value, rows[index][1]))), start)
        comments = [row for row in head if row[0] < rows[start][0] and is_comment(row[1][0])]
        return Header(_commented_names(comments, shape, spaced), [], rows[start][0], rows[:start])
    timed = [index for index in proper if any(names.time_rank(cell) == 2 for cell in rows[index][1])]
    at = (timed or proper)[-1]
    start = next((index for index in range(at + 1, start) if not _is_subheading(rows[index][1], shape)), start)
    units = next((cells for _, cells in rows[at + 1 : start] if _is_units(cells, shape)), [])
    skipped = rows[:at] + [row for row in rows[at + 1 : start] if row[1] is not units]
    return Header(shape.named(rows[at][1], spaced), units, rows[start][0], skipped)


def is_labelled(cells: list[str], shape: Shape) -> bool:
    """Whether a row that starts like a comment is data whose label starts so, such as #3."""
    return 0 not in shape.valued and len(cells) == shape.width and cells[0][1:2].strip() != "" and shape.fits(cells)


def _first_data(rows: list[Row], shape: Shape, spaced: bool) -> int:
    """The first data row; but export details can look like data, so a header that names the time overrules them."""
    fits = [shape.fits(cells) for _, cells in rows[:200]] + [shape.fits(cells) for _, cells in rows[200:201]]
    if True not in fits:
        return next(index for index, (_, cells) in enumerate(rows) if any(map(is_value, cells)))
    run = next((index for index in range(len(fits)) if all(fits[index : index + _FEWEST_DATA_ROWS])), len(fits))
    for index in range(run):
        named = shape.named(rows[index][1], spaced)
        if any(names.time_rank(name) == 2 for name in named) and True in fits[index:]:
            return fits.index(True, index)
    return fits.index(True)


def _has_numbers_for_names(first: list[str], second: list[str], wide: bool) -> bool:
    """pandas heads unnamed columns 0, 1, ..., and a table with a column to each unit may head them with ids."""
    if len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]:
        return True
    if _has_dates(first, second):
        return True
    return wide and all(cell.isdecimal() for cell in first) and not any(cell.isdecimal() for cell in second)


def _has_dates(first: list[str], second: list[str]) -> bool:
    """Whether dates head columns of numbers. Years could be data, so they need a heading in words beside them."""
    places = dates_among(first[:_ROW_SAMPLE])
    below = [second[place] for place in places if place < len(second)]
    if not places or (first[places[0]].isdecimal() and (not places[0] or any(map(is_value, first[: places[0]])))):
        return False
    return any(kind_of(cell) == "number" for cell in below) and not dates_among(below)


def _is_units(cells: list[str], shape: Shape) -> bool:
    over = shape.over_values(cells)
    bracketed = bool(over) and all(re.fullmatch(r"[(\[].*[)\]]|[-=:]+", cell) for cell in over)
    return bracketed or (any(map(names.is_time_unit, over)) and not any(names.time_rank(c) == 2 for c in cells))


def _is_subheading(cells: list[str], shape: Shape) -> bool:
    """Whether a row between the names and the data is more heading, and not a first event with a spoilt time."""
    over = shape.over_values(cells)
    if _is_units(cells, shape):
        return True
    if shape.width == 1:  # "Neuron 3" or a sentence, but not "about 8.2"
        return shape.heads(cells) and (
            names.is_one_unit(cells[0]) or not re.search(r"\d", cells[0]) or len(names.words(cells[0])) > 3
        )
    return len(over) > 1 and shape.heads(cells)


def _commented_names(comments: list[Row], shape: Shape, spaced: bool) -> list[str]:
    """Names from the last comment above the data, where numpy's `savetxt` puts them."""
    if not comments:
        return []
    first, *rest = comments[-1][1]
    cells = [first.lstrip("#%/ "), *rest]
    for named in (shape.named(cells, spaced), shape.named(rest, spaced) if spaced and not cells[0] else []):
        if len(named) >= shape.width and any(names.time_rank(name) == 2 for name in named):
            return named
    return []
