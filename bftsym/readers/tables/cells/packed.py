"""A long column of text, kept in Arrow's memory and converted by its compiled kernels.

Each conversion gives None unless every cell is plain; the cell-by-cell parsers then decide, and name any fault.
"""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from bftsym.readers.arrays import Floats, Integers
from bftsym.readers.clock import FAR
from bftsym.readers.tables.cells import dates, decimals

LONG = 20_000  # cells; fewer are parsed one by one sooner than Arrow is loaded
_FIRST = 1000  # cells that show how a column is spelled
_MINUTES = r"^(?P<hour>.*?\d):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?(?P<rest>(?:[^:\d.,].*)?)$"


class Packed(Sequence[str]):
    def __init__(self, array: Any) -> None:
        import pyarrow.compute

        self.array, self.kernels = array, pyarrow.compute

    @classmethod
    def of(cls, cells: list[str]) -> "Packed":
        """Built from its buffers, since `pyarrow.array` would load pandas."""
        import pyarrow

        encoded = [cell.encode("utf-8", "replace") for cell in cells]
        ends = np.cumsum([0, *map(len, encoded)]).astype(np.int32)
        return cls(
            pyarrow.StringArray.from_buffers(len(cells), pyarrow.py_buffer(ends), pyarrow.py_buffer(b"".join(encoded)))
        )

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
        distinct = self.kernels.unique(self.array)
        return _array(self.kernels.index_in(self.array, distinct)).astype(np.int64), distinct.to_pylist()

    def numbers(self, mark: str | None, hint: str | None, gaps: bool = False) -> tuple[Floats, int] | None:
        """As `decimals.parse_numbers`. With `gaps`, an empty cell is NaN."""
        text = self.kernels.if_else(self.kernels.equal(self.array, ""), "nan", self.array) if gaps else self.array
        mark = mark or decimals.evident_mark(self[:_FIRST]) or decimals.evident_mark(self[-_FIRST:])
        if mark == "comma" and not self._holds(text, "."):
            text = self.kernels.replace_substring(text, ",", ".")
        elif mark != "point" and self._holds(text, "."):
            doubtful = self.kernels.any(self.kernels.equal(self.kernels.binary_length(text), 3)).as_py()
            if mark or doubtful or hint == "comma":
                return None
        if (
            (values := _cast(text, "float64")) is None
            or np.isinf(values).any()
            or (not gaps and np.isnan(values).any())
        ):
            return None
        if (
            gaps
            or not len(values)
            or np.abs(values).min() <= FAR
            or self.kernels.max(self.kernels.binary_length(text)).as_py() <= 15
        ):
            return values, 0
        point = self.kernels.min_max(self.kernels.find_substring(text, ".")).as_py()  # floats would drop digits
        whole = _cast(text if point["max"] < 0 else self.kernels.utf8_slice_codeunits(text, 0, point["max"]), "int64")
        rest = _cast(self.kernels.utf8_slice_codeunits(text, point["max"]), "float64") if point["max"] > 0 else 0.0
        if whole is None or rest is None or point["min"] != point["max"] or whole.min() < 0 or self._holds(text, "e"):
            return None
        return (whole - whole.min()) + rest, int(whole.min())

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
        return hour, _array(minute.cast("int64")) * 60 + _array(second.cast("float64")), rest

    def _holds(self, text: Any, mark: str) -> bool:
        return bool(self.kernels.any(self.kernels.match_substring(text, mark)).as_py())


def as_cells(cells: list[str]) -> Sequence[str]:
    return Packed.of(cells) if len(cells) > LONG else cells


def _array(values: Any) -> np.ndarray:
    """Numbers or timestamps without nulls, from their buffer, since `to_numpy` would load pandas."""
    whole = values.combine_chunks() if hasattr(values, "chunks") else values
    kind = "M8[us]" if str(whole.type).startswith("timestamp") else str(whole.type)
    return (
        np.frombuffer(whole.buffers()[1], kind, len(whole) + whole.offset)[whole.offset :]
        if len(whole)
        else np.empty(0, kind)
    )


def _cast(text: Any, kind: Any) -> np.ndarray | None:
    try:
        return _array(text.cast(kind))
    except ValueError:
        return None
