"""A long column of text, kept in Arrow's memory and converted by its compiled kernels.

Each conversion gives None unless every cell is plain; the cell-by-cell parsers then decide, and name any fault.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import LARGEST_UNSHIFTED
from bftsym.readers.tables.cells import dates, decimals

FEWEST_PACKED_CELLS = 20_000  # cells; fewer are parsed one by one sooner than Arrow is loaded
_SPELLING_SAMPLE = 1000  # cells that show how a column is spelled
_MINUTES = r"^(?P<hour>.*?\d):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?(?P<rest>(?:[^:\d.,].*)?)$"


class Packed(Sequence[str]):
    def __init__(self, array: Any) -> None:
        import pyarrow.compute

        self.array, self.kernels = array, pyarrow.compute

    @classmethod
    def of(cls, cells: list[str]) -> "Packed":
        text = "".join(cells)
        lengths = map(len, cells) if text.isascii() else (len(cell.encode("utf-8", "replace")) for cell in cells)
        edges = np.r_[0, np.fromiter(lengths, np.int64, len(cells)).cumsum()]
        return cls.from_bytes(text.encode("utf-8", "replace"), edges)

    @classmethod
    def from_bytes(cls, data: Any, edges: np.ndarray) -> "Packed":
        """Arrays go in and out by their buffers, since pyarrow's own conversions would load pandas."""
        import pyarrow

        buffers = pyarrow.py_buffer(edges.astype(np.int32)), pyarrow.py_buffer(data)
        return cls(pyarrow.chunked_array([pyarrow.StringArray.from_buffers(len(edges) - 1, *buffers)]))

    @classmethod
    def chained(cls, parts: Iterable["Packed"]) -> "Packed":
        import pyarrow

        return cls(pyarrow.chunked_array([chunk for part in parts for chunk in part.array.chunks]))

    def __len__(self) -> int:
        return len(self.array)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> Any:
        return self.array[index].to_pylist() if isinstance(index, slice) else self.array[index].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.array.to_pylist())

    def take(self, rows: Integers) -> "Packed":
        return Packed(self.array.take(rows))

    def joined(self, other: "Packed") -> "Packed":
        return Packed(self.kernels.binary_join_element_wise(self.array, other.array, " "))

    def factorized(self) -> tuple[Integers, list[str]]:
        coded = self.kernels.dictionary_encode(self.array).combine_chunks()
        return as_numpy(coded.indices), coded.dictionary.to_pylist()

    def ends_in_digit(self) -> np.ndarray:
        each = [
            (edges[1:] > edges[:-1]) & (np.frombuffer(b" " + data, np.uint8)[edges[1:]] - 48 < 10)
            for data, edges in self._bytes()
        ]
        return np.concatenate([np.empty(0, bool), *each])

    def numbers(self, mark: str | None, hint: str | None, gaps: bool = False) -> tuple[Floats, int] | None:
        """As `decimals.parse_numbers`. With `gaps`, an empty cell is NaN."""
        text, lengths = self, as_numpy(self.kernels.binary_length(self.array))
        mark = mark or decimals.evident_mark(self[:_SPELLING_SAMPLE]) or decimals.evident_mark(self[-_SPELLING_SAMPLE:])
        if mark != "point" and any(b"." in data for data, _ in self._bytes()):
            if mark or hint == "comma" or (lengths == 3).any():
                return None
        elif mark == "comma":
            text = self.chained(self.from_bytes(data.replace(b",", b"."), edges) for data, edges in self._bytes())
        if gaps and not lengths.all():
            text = Packed(self.kernels.if_else(self.kernels.equal(text.array, ""), "nan", text.array))
        digits = (
            lengths.size and 0 < lengths.min() <= lengths.max() <= 15 and all(d.isdigit() for d, _ in text._bytes())
        )
        if digits and (whole := _cast(text.array, "int64")) is not None:  # twice as fast
            return whole.astype(np.float64), 0
        if not gaps and lengths.size and (apart := text._fixed_point(lengths)):
            return apart
        values = _cast(text.array, "float64")
        if values is None or not (~np.isinf(values) if gaps else np.isfinite(values)).all():
            return None
        if gaps or not len(values) or lengths.max() <= 15 or (low := np.abs(values).min()) <= LARGEST_UNSHIFTED:
            return values, 0
        point = len(str(int(low)))  # floats would drop digits, so the whole part and the rest are read apart
        if lengths.max() == point and (whole := _cast(text.array, "int64")) is not None:
            return (whole - whole.min()).astype(np.float64), int(whole.min())
        rest = _cast(self.kernels.binary_slice(text.array.cast("binary"), point, 99), "float64")
        if rest is None or point > 13 or (abs(values - rest - np.rint(values - rest)) > 0.01).any() or rest.max() >= 1:
            return None
        whole = np.rint(values - rest)
        return whole - whole.min() + rest, int(whole.min())

    def timestamps(self, order: str | None) -> dates.Timestamps | None:
        """Any spelling: the distinct hours are few and go to `dates`, and the minutes and seconds are numbers."""
        try:
            if (iso := self._iso()) is not None:
                return iso
            if ":" not in self[0]:
                codes, days = self.factorized()
                stamps = dates.parse_timestamps(days, order)
                return stamps._replace(values=stamps.values[codes])
            if (fields := self._fields()) is None:
                return None
            hours, seconds, rest = fields
            codes, distinct = Packed(self.kernels.binary_join_element_wise(hours, rest, ":00:00")).factorized()
            stamps = dates.parse_timestamps(distinct, order)
        except ValueError:
            return None
        if stamps.warnings:  # an hour that repeats needs the order of all the rows
            return None
        nanoseconds = np.rint(seconds * 1e9).astype(np.int64)
        within = nanoseconds.astype("m8[ns]") if (nanoseconds % 1000).any() else (nanoseconds // 1000).astype("m8[us]")
        return stamps._replace(values=stamps.values[codes] + within)

    def clocks(self) -> Floats | None:
        fields = (
            self._fields() if self.kernels.min(self.kernels.count_substring(self.array, ":")).as_py() == 2 else None
        )
        if fields is None or self.kernels.max(self.kernels.binary_length(fields[2])).as_py():
            return None
        hours = _cast(fields[0], "uint32")
        return None if hours is None else np.round(hours * 3600.0 + fields[1], 9)

    def _fixed_point(self, lengths: np.ndarray) -> tuple[Floats, int] | None:
        """Large numbers with the point in one place, such as seconds since 1970. Without it, they are integers."""
        point = self[0].find(".")
        if not (8 < point <= 13 and point + 1 < lengths.min() and 15 < lengths.max() <= 20):
            return None
        for data, edges in self._bytes():
            text, starts = np.frombuffer(data, np.uint8), edges[:-1].astype(np.intp)
            if not ((text[starts] > ord("0")) & (text[point:][starts] == ord("."))).all():
                return None
        if (digits := _cast(self.kernels.binary_replace_slice(self.array, point, point + 1, ""), "int64")) is None:
            return None
        scale = (10 ** np.arange(11, dtype=np.int64))[lengths - (point + 1)]
        whole, rest = np.divmod(digits, scale)
        if (base := int(whole.min())) <= LARGEST_UNSHIFTED:
            return None
        whole -= base
        return rest / scale + whole, base

    def _iso(self) -> dates.Timestamps | None:
        import pyarrow

        first = self[0]
        if len(first) < 19 or first[4] != "-" or not (first.endswith("Z") or first[19:].strip(".0123456789") == ""):
            return None
        zone = dates.parse_timestamps([first]).zone
        if zone and not self.kernels.all(self.kernels.ends_with(self.array, "Z")).as_py():
            return None
        values = _cast(self.array, pyarrow.timestamp("us", "UTC" if zone else None))
        return None if values is None else dates.Timestamps(values, zone)

    def _fields(self) -> tuple[Any, Floats, Any] | None:
        """The text up to each hour, the seconds since that hour, and the text after them."""
        found = self.kernels.extract_regex(
            self.array, _MINUTES if self[0].count(":") < 3 or "/" not in self[0] else _MINUTES.replace("?", "", 1)
        )
        if found.null_count:
            return None
        hour, minute, second, rest = (self.kernels.struct_field(found, index) for index in range(4))
        second = self.kernels.utf8_lpad(self.kernels.replace_substring(second, ",", "."), 1, "0")
        return hour, as_numpy(minute.cast("int64")) * 60 + as_numpy(second.cast("float64")), rest

    def _bytes(self) -> Iterator[tuple[bytes, np.ndarray]]:
        """Each chunk's text, and the edges of its cells."""
        for chunk in filter(len, self.array.chunks):
            _, offsets, data = chunk.buffers()
            edges = np.frombuffer(offsets, np.int32)[chunk.offset :][: len(chunk) + 1]
            yield data[edges[0] : edges[-1]].to_pybytes() if data else b"", edges - edges[0]


class Wholes(Packed):
    """Cells that are the plain spellings of some unsigned integers. Their text is made only if it is asked for."""

    def __init__(self, integers: np.ndarray) -> None:
        import pyarrow.compute

        self.integers, self.kernels = integers, pyarrow.compute
        buffers = [None, pyarrow.py_buffer(integers)]
        self.stored = pyarrow.Array.from_buffers(pyarrow.from_numpy_dtype(integers.dtype), len(integers), buffers)

    @cached_property
    def array(self) -> Any:
        import pyarrow

        return pyarrow.chunked_array([self.stored.cast("string")])

    def __len__(self) -> int:
        return len(self.integers)

    def __getitem__(self, index: int | slice) -> Any:
        return self.integers[index].astype(str).tolist()

    def take(self, rows: Integers) -> "Wholes":
        return Wholes(self.integers[rows])

    def factorized(self) -> tuple[Integers, list[str]]:
        coded = self.stored.dictionary_encode()
        return as_numpy(coded.indices), coded.dictionary.cast("string").to_pylist()

    def numbers(self, mark: str | None, hint: str | None, gaps: bool = False) -> tuple[Floats, int]:
        return self.integers.astype(np.float64), 0


def as_cells(cells: list[str]) -> Sequence[str]:
    return Packed.of(cells) if len(cells) > FEWEST_PACKED_CELLS else cells


def as_numpy(values: Any) -> np.ndarray:
    """Numbers or timestamps without nulls."""
    whole = values.combine_chunks() if hasattr(values, "chunks") else values
    kind = "M8[us]" if str(whole.type).startswith("timestamp") else str(whole.type)
    return (
        np.frombuffer(whole.buffers()[1], kind, len(whole) + whole.offset)[whole.offset :]
        if len(whole)
        else np.empty(0, kind)
    )


def _cast(text: Any, kind: Any) -> np.ndarray | None:
    try:
        return as_numpy(text.cast(kind))
    except ValueError:
        return None
