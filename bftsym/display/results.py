"""A fit as CSV or JSON. Each unit is rendered on its own, so that workers share that cost too."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bftsym.display.shown import Shown
from bftsym.readers.clock import Clock
from bftsym.runtime.result import PEOPLE, Posterior

MOST_ROWS_WITHOUT_ARROW = 20_000  # of a single fit; fewer do not repay its import
_SCALARS = ("sigma", "sigma_mode", "log_evidence", "method", "order", "count", "t_start", "t_stop", "trials")
_DETAILS = ("intervals", "resolution", "ks_distance", "ks_pvalue", "notes", "warnings", "sigma_grid", "sigma_density")
_COLUMNS = ("t", "rate", "low", "high", "ml", "mean", "variance", "third_cumulant", "error")
_MODEL = ("prior", "prior_margin", "dispersion", "gain_sd", "likelihood", "parameters", "adaptive")
_COMPARISON_COLUMNS = {"ratio": "ratio", "low": "ratio_low", "high": "ratio_high", "probability": "probability"}
_OUTLOOK = ("trend", "growth", "growth_low", "growth_high", "growth_probability", "predictive_low", "predictive_high")
ATTRIBUTE_KEYS = (*_SCALARS, *_DETAILS, *_MODEL, *_COLUMNS, "effective_damping")  # of the JSON, as the fit has them
_DIFFERENCES = ("difference", "difference_low", "difference_high")  # of a series


def columns_of(fit: Posterior, level: float, scale: float = 1.0) -> dict[str, np.ndarray]:
    """`scale` multiplies the rates."""
    band = dict(zip(("low", "high"), fit.interval(level), strict=True))
    columns = {name: band[name] if name in band else getattr(fit, name) for name in _COLUMNS}
    if scale != 1:
        columns |= {name: columns[name] * scale for name in ("rate", "low", "high")}
        columns |= {name: columns[name] + math.log(scale) for name in ("ml", "mean")}
    return columns


def outlook_of(shown: Shown) -> dict[str, np.ndarray]:
    """The columns of the trend, its growth and the data's own band, if they are shown."""
    return _outlook(shown)[0]


def _outlook(shown: Shown) -> tuple[dict[str, np.ndarray], float | None]:
    """With the span of the growth. Counts are per bin, whatever the unit of the rates."""
    fit = shown.fit
    if not (shown.has_outlook if shown.extended is None else shown.extended):
        return {}, None
    found = fit._growth(shown.level)
    band = fit.predictive(shown.level) if fit._has_replicates else [np.full(fit.t.size, np.nan)] * 2
    columns = [own * shown.scale for own in (fit.trend, *found[:3])] + [found.probability, *band]
    return dict(zip(_OUTLOOK, columns, strict=True)), found.span


def csv_header(
    clock: Clock, labels: Sequence[str], compared: bool, series: bool, extended: bool, with_sigma: bool
) -> str:
    first, *rest = _COLUMNS
    names = [
        *labels,
        first,
        *["timestamp"] * (clock.origin is not None),
        *rest,
        *[*_COMPARISON_COLUMNS.values()] * compared,
    ]
    names += [*_DIFFERENCES] * (compared and series) + [*_OUTLOOK] * extended + ["local_sigma"] * with_sigma
    return ",".join(names) + "\n"


def csv_rows(shown: Shown, labels: Sequence[str] = ()) -> str:
    fit, clock = shown.fit, shown.clock
    first, *columns = columns_of(fit, shown.level, shown.scale).values()
    compared = shown.comparison or {}
    columns += [
        np.full(first.size, compared[name]) for name in (*_COMPARISON_COLUMNS, *_DIFFERENCES) if name in compared
    ]
    columns += [*outlook_of(shown).values(), *([fit.local_sigma] if shown.with_sigma else [])]
    many = bool(labels) or first.size > MOST_ROWS_WITHOUT_ARROW
    cells: list[Iterable[str]] = [map(repr, first.tolist())]
    cells += [clock.iso(fit.t)] if clock.origin is not None else []
    cells += [joined(np.column_stack(columns))] if many else [map(repr, column.tolist()) for column in columns]
    prefix = "".join(f"{text_cell(label)}," for label in labels)
    return "".join([f"{prefix}{','.join(row)}\n" for row in zip(*cells, strict=True)])


def joined(rows: np.ndarray) -> list[str]:
    """Each row's floats as `repr` spells them, between commas. Arrow is several times as fast, but spells whole, tiny
    and huge numbers otherwise."""
    import pyarrow as pa
    import pyarrow.compute as pc

    values = rows.ravel()
    odd = ~((abs(values) >= 1e-4) & (abs(values) < 1e9) & (values != np.floor(values)))
    own = pa.array([*map(repr, values[odd].tolist())], pa.large_string())
    cells = pc.replace_with_mask(pc.cast(pa.array(values), pa.large_string()), pa.array(odd), own)
    lines = pa.LargeListArray.from_arrays(np.arange(0, values.size + 1, rows.shape[1]), cells)
    return list(pc.binary_join(lines, pa.scalar(",", pa.large_string())).to_pylist())


def text_cell(label: str) -> str:
    """A label as a CSV cell. A leading apostrophe keeps a spreadsheet from running it as a formula."""
    if re.match(r"\s*[-=+@＝＋－＠]|[\t\r]", label) and not re.fullmatch(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label):
        label = f"'{label}"
    if re.search(r'[",;\t\r\n]', label):  # other locales split cells at a semicolon or a tab
        return '"{}"'.format(label.replace('"', '""'))
    return label


def json_object(shown: Shown, **extra: str | None) -> str:
    """One object for a fit. Lists follow `t`, and a number that is not finite is null.

    Keys:
        kind: "events", "counts", "series" or "density".
        quantity: What `rate` holds, such as "rate" or "probability".
        low, high, level: The central band of `rate`, and its share of the posterior.
        time_unit, rate_unit: The unit of `t`, and the unit of time that the rates are per; null if not known.
        per_population: 100000 if the rates are per so many people, and else null.
        origin, timestamp: For timestamps: the one at t = 0, and `t` in ISO 8601.
        adaptive, local_sigma: Whether sigma varies in time; and if so its value at `t`, else null.
        history: Null, or the `lags` since the last event and the `factor` on the hazard at each.
        cycles: For each by name, its `period`, and at the times `t` in it the `factor`, `low` and `high`. Where s
            itself is reported, `difference` stands for `factor`.
        effects: For each covariate by name, the `ratio` for one unit of it, or else the `difference`; `low` and `high`.
        trend: The rate without its cycles and covariates. This and the next two rows come with dated counts and
            series, and with `--cycles`, `--covariates` or `--ahead`.
        growth, growth_low, growth_high, growth_probability, growth_span: The slope of ln `trend`, its band, the
            probability that it is positive, and the time over which it is taken.
        predictive_low, predictive_high: The band of the data themselves. Counts are per bin, whatever `--per` is.
        compare: With `--compare`: the stretches `first` and `second`, and `ratio`, `low`, `high` and `probability`.
            For a series also `difference`, `difference_low` and `difference_high`.
        unit, label, condition: The fit's unit, the curator's label for that, and its condition, where there are any.
    """
    fit, clock, level = shown.fit, shown.clock, shown.level
    fields: dict[str, Any] = {name: value for name, value in extra.items() if value is not None}
    fields |= {name: getattr(fit, name) for name in _SCALARS} | {"time_unit": clock.unit, "level": level}
    fields |= {name: getattr(fit, name) for name in _DETAILS + _MODEL} | columns_of(fit, level, shown.scale)
    fields["history"] = fit.history and {name: _strict(values) for name, values in fit.history._asdict().items()}
    fields["local_sigma"] = fit.local_sigma if fit.adaptive else None
    fields["kind"] = "density" if fit._is_density else fit._kind
    fields["rate_unit"] = None if fit._series else shown.per or clock.unit
    fields["quantity"] = fit._series.likelihood.label if fit._series else "density" if fit._is_density else "rate"
    fields["per_population"] = PEOPLE if fit._per_people else None
    for key, found in (("cycles", fit._cycles(level)), ("effects", fit._effects(level))):
        fields[key] = {name: {k: _strict(v) for k, v in own._asdict().items()} for name, own in found.items()}
    if (outlook := _outlook(shown))[0]:
        fields |= outlook[0] | {"growth_span": outlook[1]}
    if shown.comparison:
        fields["compare"] = {name: _strict(value) for name, value in shown.comparison.items()}
    if fit.effective_damping is not None:
        fields["effective_damping"] = fit.effective_damping * shown.scale
    if clock.origin is not None:
        fields |= {"origin": clock.iso(np.zeros(1))[0], "timestamp": clock.iso(fit.t)}
    return json.dumps({name: _strict(value) for name, value in fields.items()}, allow_nan=False)


def json_document(key: str, objects: Mapping[str, str], **left_out: Mapping[str, str]) -> Iterator[str]:
    """The pieces of `{key: {...}}`, with the reason for each object that is not there.

    Keys:
        units: With several units, the document holds this: the object of each, by its id.
        failed, excluded: Beside `units`, if there are any: the reason for each unit that is not there.
        conditions: With `--by`, a unit's object holds this alone: the object of each condition, by its name.
    """
    yield f'{{"{key}": {{'
    for index, (unit, text) in enumerate(objects.items()):
        yield f"{',' * bool(index)}\n{json.dumps(unit)}: {text}"
    yield "\n}"
    yield from (f', "{name}": {json.dumps(reasons)}' for name, reasons in left_out.items() if reasons)
    yield "}"


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value.astype(object), np.array(None))).tolist()
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
