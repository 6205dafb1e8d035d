"""The middle of a long text file, through Arrow's compiled parser, once its first lines have shown the dialect."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import LARGEST_UNSHIFTED
from bftsym.readers.tables.cells import decimals
from bftsym.readers.tables.cells.packed import Packed, Wholes, as_numpy
from bftsym.readers.tables.cells.values import Values
from bftsym.readers.tables.delimiters import split_at_spaces
from bftsym.readers.tables.scanning import bytes_among, triples

# Lines that are walked one by one: titles and the sample above, totals and remarks below.
HEAD_LINES, FOOT_LINES = 1200, 12
FEWEST_BULK_BYTES = 2**18  # bytes; a shorter file is walked sooner than Arrow is loaded
_TELLING_BYTES = b'#%/`"([ \txX'  # all that `_holds` is asked about
_PLAIN_WHOLE = re.compile(r"0|[1-9][0-9]{0,8}")


class Irregular(ValueError):
    """The middle is not plain rows, so every line has to be walked."""


@dataclass(frozen=True)
class Bulk:
    ends: bytes  # the head and the foot, which make a short file of the same dialect
    data: bytes
    start: int  # of the middle, in `data`
    stop: int
    delimiter: str
    decimal: str | None  # the user's choice
    held: frozenset[int]  # those of `_TELLING_BYTES` that the middle holds

    @classmethod
    def of(cls, data: bytes, delimiter: str, decimal: str | None = None) -> "Bulk | None":
        head = re.match(rb"(?:[^\n]*\n){%d}" % HEAD_LINES, data) if len(data) > FEWEST_BULK_BYTES else None
        if head is None or not delimiter.isascii():
            return None
        stop = len(data)
        while stop and data[stop - 1] in b"\r\n \t":
            stop -= 1
        for _ in range(FOOT_LINES):
            stop = max(data.rfind(b"\n", 0, stop), 0)
        start, stop = head.end(), stop + 1
        held = bytes_among(_TELLING_BYTES, data, start, stop)
        remarks = [mark for mark in (b"#", b"%", b"//", b"`") if mark[0] in held]
        if stop <= start or head[0].count(b'"') % 2 or data.count(b'"', stop) % 2:
            return None
        if any(re.compile(rb'\n[ \t"]*' + mark).search(data, start - 1, stop) for mark in remarks):
            return None
        return cls(head[0] + data[stop:], data, start, stop, delimiter, decimal, held)

    def __call__(
        self, cells: list[list[str]], lines: "array[int]", places: list[int], width: int | None
    ) -> list[Values]:
        """Each column whole, from its `cells` in the head and the foot."""
        above = bisect_right(lines, HEAD_LINES)
        if not above or width is None:
            raise Irregular
        ends = {place: numbers for place, own in zip(places, cells, strict=True) if (numbers := self._decimals(own))}
        mark = next((mark for mark, _ in ends.values()), ".")
        floats = {place: numbers for place, (own, numbers) in ends.items() if own == mark}
        types = dict.fromkeys(places, "uint32") if self._are_whole(cells) else dict.fromkeys(floats, "double")
        if self.delimiter == " ":
            middles = self._singly_spaced(places, width, types, mark) or self._spaced(places, width)
        else:
            middles = self._delimited(places, width, types, mark)

        def completed(place: int, own: list[str], middle: Any) -> Values:
            if middle.type == "double":
                return _with_ends(middle, floats[place], above)
            if middle.type == "uint32":
                return Wholes(_with_ends(middle, np.array(own, np.uint32), above))
            return Packed.chained([Packed.of(own[:above]), Packed(middle), Packed.of(own[above:])])

        return list(map(completed, places, cells, middles))

    def _decimals(self, cells: list[str]) -> tuple[str, Floats] | None:
        """The decimal mark and the numbers, if the cells are plain and leave no doubt, so that no text need be kept."""
        mark = {"point": ".", "comma": ","}.get(decimals.evident_mark(cells[:50]) or "")
        text = " ".join(cells)
        if not mark or self.decimal or text.encode().translate(None, f"0123456789eE+- {mark}".encode()):
            return None
        with suppress(ValueError):
            numbers = np.array(text.replace(mark, ".").split(" "), dtype=np.float64)
            if len(numbers) == len(cells) and abs(numbers).min() < LARGEST_UNSHIFTED and (numbers % 1).any():
                return mark, numbers
        return None

    def _are_whole(self, cells: list[list[str]]) -> bool:
        """Whether all columns seem integers that print as they are spelled. Arrow would read 07 and 0x7 as 7 too.

        The search for those costs more than one such column among others would gain.
        """
        if self._holds(b"xX") or not all(_PLAIN_WHOLE.fullmatch(cell) for own in cells for cell in own):
            return False
        delimiter = ord(self.delimiter or "\n")
        for before, first, second in triples(self.data, self.start - 1, self.stop):
            opens = (before <= ord('"')) | (before == delimiter)  # white space lies below the quotation mark
            if (opens & (first == ord("0")) & (second - ord("0") < 10)).any():
                return False
        return True

    def _holds(self, marks: bytes) -> bool:
        return not self.held.isdisjoint(marks)

    def _parsed(self, delimiter: str, count: int, places: list[int], types: Mapping[int, str], mark: str) -> Any:
        """Cells are text unless `types` says otherwise, and so are integers if any is not one after all."""
        try:
            return self._parsed_as(delimiter, count, places, types, mark)
        except ValueError:
            if "uint32" not in types.values():
                raise
        return self._parsed_as(delimiter, count, places, {}, mark)

    def _parsed_as(self, delimiter: str, count: int, places: list[int], types: Mapping[int, str], mark: str) -> Any:
        import pyarrow
        from pyarrow import csv

        names = [str(place) for place in range(count)]
        quoted = bool(delimiter) and self._holds(b'"')
        return csv.read_csv(
            pyarrow.py_buffer(self.data)[self.start : self.stop],
            csv.ReadOptions(column_names=names, use_threads=False, block_size=2**20),
            csv.ParseOptions(
                delimiter=delimiter or "\x1f", quote_char='"' if quoted else False, newlines_in_values=quoted
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types={str(n): pyarrow.type_for_alias(types.get(n, "string")) for n in range(count)},
                null_values=[],
                decimal_point=mark,
                include_columns=[names[place] for place in places],
            ),
        )

    def _delimited(self, places: list[int], width: int, types: Mapping[int, str], mark: str) -> list[Any]:
        from pyarrow import compute

        line = self.data[self.start : self.data.find(b"\n", self.start)]
        count = re.sub(rb'"[^"]*"', b"", line).count(self.delimiter.encode()) + 1 if self.delimiter else 1
        if max(places) >= count or (
            self._holds(b'"') and self.data.find(f'{self.delimiter} "'.encode(), self.start) >= 0
        ):
            raise Irregular
        table = self._parsed(self.delimiter, count, sorted({*places, *range(width, count)}), types, mark)
        if any(compute.max(compute.binary_length(table[str(place)])).as_py() for place in range(width, count)):
            raise Irregular
        texts = {place: table[str(place)] for place in places if table[str(place)].type == "string"}
        if self._holds(b'"') and any(compute.any(compute.match_substring(own, "\n")).as_py() for own in texts.values()):
            raise Irregular
        if texts and (self._holds(b" " if self.delimiter == "\t" else b" \t") or not self.data.isascii()):
            texts = {place: compute.utf8_trim_whitespace(own) for place, own in texts.items()}
        return [texts.get(place, table[str(place)]) for place in places]

    def _singly_spaced(self, places: list[int], width: int, types: Mapping[int, str], mark: str) -> list[Any] | None:
        """Cells that one space parts read twice as fast as words do. None unless every row is so."""
        from pyarrow import compute

        line = self.data[self.start : self.data.find(b"\n", self.start)].decode().rstrip("\r")
        if self._holds(b'"#([\t') or split_at_spaces(line) != line.split(" ") or line.count(" ") != width - 1:
            return None
        with suppress(ValueError):
            table = self._parsed(" ", width, [*range(width)], types, mark)
            texts = [own for own in table.columns if own.type == "string"]
            if self.data.isascii() and all(compute.min(compute.binary_length(own)).as_py() for own in texts):
                return [table[str(place)] for place in places]
        return None

    def _spaced(self, places: list[int], width: int) -> list[Any]:
        """A timestamp is several words, as many in each row as in the first."""
        from pyarrow import compute

        cells = split_at_spaces(self.data[self.start : self.data.find(b"\n", self.start)].decode().strip())
        firsts = [sum(len(cell.split()) for cell in cells[:place]) for place in range(len(cells) + 1)]
        if self._holds(b'"#([') or not max(places) < len(cells) <= width:
            raise Irregular
        words = compute.ascii_split_whitespace(compute.ascii_trim_whitespace(self._parsed("", 1, [0], {}, ".")["0"]))
        if compute.unique(compute.list_value_length(words)).to_pylist() != firsts[-1:]:
            raise Irregular
        each = [[compute.list_element(words, n) for n in range(firsts[place], firsts[place + 1])] for place in places]
        return [own[0] if len(own) == 1 else compute.binary_join_element_wise(*own, " ") for own in each]


def _with_ends(middle: Any, ends: np.ndarray, above: int) -> np.ndarray:
    numbers = np.concatenate([ends[:above], *map(as_numpy, middle.chunks), ends[above:]])
    if not np.isfinite(numbers).all():
        raise Irregular
    return numbers
