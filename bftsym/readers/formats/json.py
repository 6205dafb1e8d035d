"""JSON Lines, and JSON that holds an array of records. A nested field is named `outer.inner`."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bftsym.readers.formats.json_tables import as_texts, from_pandas, is_prometheus, read_prometheus
from bftsym.readers.limits import check_values
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.packed import as_cells
from bftsym.readers.tables.times import skipping
from bftsym.readers.tables.vectors import Vector, read_vectors
from bftsym.readers.wording import counted, listed, quoted

MOST_FIELDS = 1000
_REMARKS = re.compile(r"^(#|//|```).*", re.MULTILINE)
_DEEPEST_NESTING = 6  # of objects within objects
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)  # as text, numbers keep every digit


def is_json(data: bytes) -> bool:
    return re.match(rb'(\s*(#|//|```)[^\n]*\n)*\s*(\[\s*)?\{\s*["}]|\[\[[^][\s]*\],\[', data) is not None


def read_json(text: str, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    options = replace(options, decimal=options.decimal or "point")
    text = _REMARKS.sub("", text) if text.lstrip()[0] not in "[{" or "\n#" in text or "\n//" in text else text
    try:
        document = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("[") or not text.lstrip().partition("\n")[0].rstrip().endswith("}"):
            raise ValueError(f"line {error.lineno} is not valid JSON ({error.msg}); correct it") from None
        document, warnings = _lines(text, options)
    if is_prometheus(document):
        return read_prometheus(document, options)
    if oriented := from_pandas(document, options):
        return read_vectors(oriented, options)
    lists = dict(_lists(document, "", 0))
    tables = {name: items for name, items in lists.items() if isinstance(items[0], dict)}
    if len(tables) > 1:
        tables = {
            name: own for name, own in tables.items() if (options.sheet or "").casefold() == name.casefold()
        } or tables
    if len(tables) > 1:
        raise ValueError(f"which list holds the events: {listed(map(quoted, tables))}? Choose with --sheet")
    if tables or not lists:
        records = next(iter(tables.values()), [document])
        if not all(isinstance(record, dict) for record in records):
            raise ValueError("its list mixes records with other values; make each one an object")
        columns = dict(_fields(records, "", 0))
    else:
        columns = {name: as_texts(items) for name, items in lists.items()}
    short = [name.rpartition(".")[2] for name in columns]
    titles = [
        own if short.count(own) == 1 and not own.startswith("$") else name
        for name, own in zip(columns, short, strict=True)
    ]
    vectors = [Vector(title, as_cells(cells)) for title, cells in zip(titles, columns.values(), strict=True)]
    return read_vectors(vectors, options).adding((), warnings)


def _lines(text: str, options: ReadOptions) -> tuple[list[Any], list[str]]:
    lines = re.split(r"\r\n?|\n", text) if "\r" in text else text.split("\n")
    try:
        return _DECODER.decode(f"[{','.join(filter(str.strip, lines))}]"), []
    except json.JSONDecodeError:
        records, faults = [], []
    for number, line in enumerate(lines, 1):
        try:
            records += [_DECODER.decode(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            faults.append(f"line {number} is not valid JSON ({error.msg})")
    if not options.skip_invalid:
        raise ValueError(f"{faults[0]}; correct it{skipping(len(faults), len(faults) + len(records), 'line')}")
    return records, [f"{counted(len(faults), 'line')} of invalid JSON left out"]


def _lists(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and value and not isinstance(value[0], list):
        yield name, value
    elif isinstance(value, dict) and depth < _DEEPEST_NESTING:
        for key, member in value.items():
            yield from _lists(member, f"{name}.{key}".lstrip("."), depth + 1)


def _fields(records: list[dict[str, Any]], prefix: str, depth: int) -> Iterator[tuple[str, list[str]]]:
    keys = list({**records[0], **dict.fromkeys(sorted(set().union(*records)))})
    if len(keys) > MOST_FIELDS:
        raise ValueError(f"its records have {len(keys):,} different fields, and the limit is {MOST_FIELDS:,}")
    check_values(len(keys) * len(records), "the table of records")
    for key in keys:
        values = [record.get(key) for record in records]
        kinds = set(map(type, values))
        if dict in kinds and depth < _DEEPEST_NESTING:
            yield from _fields(
                [value if isinstance(value, dict) else {} for value in values], f"{prefix}{key}.", depth + 1
            )
        elif list in kinds and names.time_rank(key) == 2:
            raise ValueError(f"the field {quoted(key)} holds a list; give each event a record of its own")
        elif list not in kinds:
            yield prefix + key, values if kinds == {str} else as_texts(values)  # type: ignore[misc]
