"""A fit as CSV or JSON. Each unit is rendered on its own, so that workers share that cost too."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bftsym.readers.clock import Clock
from bftsym.runtime.result import Posterior

_SCALARS = ("sigma", "sigma_mode", "log_evidence", "method", "order", "count", "t_start", "t_stop", "trials")
_DETAILS = ("intervals", "resolution", "ks_distance", "ks_pvalue", "notes", "warnings", "sigma_grid", "sigma_density")
_COLUMNS = ("t", "rate", "low", "high", "ml", "mean", "variance", "third_cumulant", "error")


def columns_of(fit: Posterior, level: float) -> dict[str, np.ndarray]:
    band = dict(zip(("low", "high"), fit.interval(level), strict=True))
    return {name: band[name] if name in band else getattr(fit, name) for name in _COLUMNS}


def csv_header(clock: Clock, with_unit: bool) -> str:
    first, *rest = _COLUMNS
    return ",".join(["unit"] * with_unit + [first] + ["timestamp"] * (clock.origin is not None) + rest) + "\n"


def csv_rows(fit: Posterior, clock: Clock, level: float, unit: str | None = None) -> str:
    cells: list[Iterable[str]] = [map(repr, column.tolist()) for column in columns_of(fit, level).values()]
    if clock.origin is not None:
        cells.insert(1, clock.iso(fit.t))
    prefix = "" if unit is None else f"{text_cell(unit)},"
    return "".join(f"{prefix}{','.join(row)}\n" for row in zip(*cells, strict=True))


def text_cell(label: str) -> str:
    """A label as a CSV cell. A leading apostrophe keeps a spreadsheet from running it as a formula."""
    if re.match(r"\s*[-=+@＝＋－＠]|[\t\r]", label) and not re.fullmatch(r"-\d+", label):
        label = f"'{label}"
    if re.search(r'[",;\t\r\n]', label):  # other locales split cells at a semicolon or a tab
        return '"{}"'.format(label.replace('"', '""'))
    return label


def json_object(fit: Posterior, clock: Clock, level: float, **extra: str | None) -> str:
    """Strict JSON: what is not a finite number is null."""
    fields: dict[str, Any] = {name: value for name, value in extra.items() if value is not None}
    fields |= {name: getattr(fit, name) for name in _SCALARS} | {"time_unit": clock.unit, "level": level}
    fields |= {name: getattr(fit, name) for name in _DETAILS} | columns_of(fit, level)
    if fit.effective_damping is not None:
        fields["effective_damping"] = fit.effective_damping
    if clock.origin is not None:
        fields |= {"origin": clock.iso(np.zeros(1))[0], "timestamp": clock.iso(fit.t)}
    return json.dumps({name: _strict(value) for name, value in fields.items()}, allow_nan=False)


def json_document(objects: Mapping[str, str], **left_out: Mapping[str, str]) -> Iterator[str]:
    """The pieces of `{"units": {...}}`, with the reason for each unit that is not there."""
    yield '{"units": {'
    for index, (unit, text) in enumerate(objects.items()):
        yield f"{',' * bool(index)}\n{json.dumps(unit)}: {text}"
    yield "\n}"
    yield from (f', "{name}": {json.dumps(reasons)}' for name, reasons in left_out.items() if reasons)
    yield "}\n"


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value.astype(object), np.array(None))).tolist()
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
