"""Text: its encoding, whether it is JSON, a log or a table, and the rows of a table."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path

from bftsym.readers.formats.bulk import Bulk
from bftsym.readers.formats.earthquakes import is_quakeml, is_zmap, read_quakeml, read_zmap
from bftsym.readers.formats.json import is_json, read_json
from bftsym.readers.formats.log import finder_for, read_log
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables.cells.kinds import Row, is_comment, is_value, trimmed, with_ascii_digits
from bftsym.readers.tables.delimiters import find_delimiter, split_at_spaces, without_remark
from bftsym.readers.tables.table import read_table

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TERMINAL_COLOURS = re.compile(rb"\x1b\[[\d;]*m")  # of a terminal, which logs often keep
_INNER_BLANK = re.compile(rb'(?m)^[ \t"]*$')
LONGEST_LINE = 2**22  # bytes
_DIALECT_LINES = 400  # by which the dialect is judged
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_text(data: bytes, options: ReadOptions) -> Recording:
    if is_quakeml(data.removeprefix(codecs.BOM_UTF8)):  # it names its own encoding
        return read_quakeml(data.lstrip(), options)
    _refuse_endless(data)
    guessed = False
    if options.encoding or not data.isascii() or b"\0" in data or b"\x1a" in data:
        text, guessed = decode(data, options.encoding)
        data = text.encode()
        del text
    else:
        _refuse_binary(data[:2000].decode())
    recording = read_json(data.decode(), options) if is_json(data) else _read_lines(data, options)
    if guessed and not all(unit.isascii() for unit in recording):
        return recording.adding(
            ["the file is not UTF-8, so its labels are read as Windows-1252; --encoding names another code page"]
        )
    return recording


def _read_lines(data: bytes, options: ReadOptions) -> Recording:
    if options.sheet:
        raise ValueError("--sheet does not apply to this format (text); leave it out")
    if declared := re.match(rb'"?sep=(.)"?[ \t]*(?=[\r\n])', data, re.IGNORECASE):  # Excel's first line
        data, options = data[declared.end() :], replace(options, delimiter=options.delimiter or declared[1].decode())
    if re.match(rb'\s*\[\s*[-\d"]', data) and data.rstrip().endswith(b"]") and data.count(b"[") == 1:
        data = b" ".join(data.strip()[1:-1].split())  # a list, as Python and JSON print it
    plain = _TERMINAL_COLOURS.sub(b"", data) if b"\x1b" in data else data
    first = list(islice((line for line in _lines(plain) if line.strip(" \t\n,;|")), _DIALECT_LINES))
    if not (options.column or options.layout) and is_zmap(line[:2000] for line in first if not _is_comment(line)):
        return read_zmap(_lines(data), options)
    if finder := finder_for([line[:2000] for line in first], options):
        return read_log(plain, finder, options)
    lines = (line for line in _lines(data) if line.strip(" \t\n,;|") and not _is_comment(line))
    delimiter = find_delimiter(list(islice(lines, _DIALECT_LINES)), options)
    if options.values and not delimiter:  # in a lone column, an empty line is a missing value
        data = _INNER_BLANK.sub(b"NaN", re.sub(rb"\r+\n?", b"\n", data).strip())
    if not (options.layout or options.date_format) and (bulk := Bulk.of(data, delimiter, options.decimal)):
        with suppress(ValueError):  # the walk below takes what is irregular, and names the line of any fault
            return read_table(list(_rows(_lines(bulk.ends), delimiter)).__iter__, options, delimiter, bulk)
    return read_table(lambda: _rows(_lines(data), delimiter), options, delimiter)


def read_pairs(path: Path) -> list[list[str]]:
    """The start and the stop on each line of a file of intervals, below any heading."""
    data = decode(path.read_bytes())[0].encode()
    lines = [line for line in _lines(data) if line.strip() and not _is_comment(line)]
    delimiter = next((mark for mark in "\t;," if lines and mark in lines[-1]), " ")
    rows = [row for row in _rows(_lines(data), delimiter) if not is_comment(row[1][0])]
    rows = list(dropwhile(lambda row: not any(map(is_value, row[1])), rows))
    for line, cells in rows:
        if len(cells) != 2:
            raise ValueError(f"{path}, line {line}: give a start and a stop on each line, and nothing else")
    return [[cell.replace(",", ".") if delimiter == ";" else cell for cell in cells] for _, cells in rows]


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. Digits are the same in all of them, so only labels can suffer."""
    encoding = encoding or next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    start = data[:2000]
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if not encoding and high.count(0) > 0.6 * len(high) and start.count(0) < 1.1 * len(high):
            encoding = name
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}; give --encoding a name such as cp1251") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"it is not valid {encoding} ({error}); name its encoding with --encoding") from None
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    _refuse_binary(text[:2000])
    for invisible in "\0\x1a\ufeff\u200b\u200e\u200f":
        text = text.replace(invisible, "")
    return with_ascii_digits(text), guessed


def _refuse_binary(start: str) -> None:
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start.rstrip("\0"))) > 0.03 * len(start) + 2:
        raise ValueError("it is neither text nor a known format (xlsx, Parquet, NWB, HDF5, .npy, .npz, .mat, FITS)")


def _refuse_endless(data: bytes) -> None:
    """Only JSON and a list of times have very long lines, and a few bytes of one show whether it is either."""
    if len(data) < 2 * LONGEST_LINE or is_json(data[:10_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")):
        return
    for start in (0, len(data) // 2):
        if max(data.find(end, start, start + LONGEST_LINE) for end in b"\r\n") < 0:
            piece = data[start : start + 10_000].replace(b"\0", b"").decode(errors="ignore")
            cells = re.split(r'[\s,;|"]+', piece)
            if piece and sum(map(is_value, cells[1:-1])) <= len(cells) / 4:
                raise ValueError(
                    f"it has a line of over {LONGEST_LINE:,} bytes that is no list of times; check the file"
                )


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)


def _is_comment(line: str) -> bool:
    return is_comment(re.split(r"[,;\t]", line.strip().lstrip('"'), maxsplit=1)[0])


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    rows: Iterator[Row]
    if delimiter == " ":
        rows = ((number, split_at_spaces(line.strip())) for number, line in enumerate(lines, 1))
    elif not delimiter:
        rows = ((number, [without_remark(line).strip().strip('",;\t ')]) for number, line in enumerate(lines, 1))
    else:
        rows = _delimited(lines, delimiter)
    return (row for row in rows if any(row[1]))


def _delimited(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    unquoted = (line.replace('"', "") if line[0] in "#%" else line for line in lines)  # a comment opens no quotation
    reader = csv.reader(unquoted, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield number, trimmed(cells)
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {number} opens a quotation that runs over the rows below it; close it") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(line.count(delimiter) >= max(len(cells) - 1, 1) and re.search(r"\d", line) for line in inner)
