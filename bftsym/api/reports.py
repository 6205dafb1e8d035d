"""One unit's whole job for the command line: its fits and their text. Workers do both, since printing takes as long."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.api.estimating import fit_train
from bftsym.api.fit import Fit
from bftsym.api.trials import by_condition
from bftsym.display import results, summary
from bftsym.display.shown import Shown
from bftsym.readers.moments import on_clock
from bftsym.readers.recording import ONLY, Train
from bftsym.readers.wording import printable
from bftsym.runtime.settings import Settings
from bftsym.runtime.solution import SeriesComparison


@dataclass(frozen=True)
class Style:
    format: str
    level: float
    several: bool  # whether the output holds several units
    with_values: bool  # whether text lists the output times
    keep_fit: bool  # for a plot
    per: str | None = None
    compare: Any = None  # two stretches
    extended: bool = False  # these two as in `Shown`
    with_sigma: bool = False


@dataclass(frozen=True, eq=False)
class Report:
    body: str  # this unit's part of the output; for text, its values if they were asked for
    summary: str
    rows: list[dict[str, str]]  # in the table of all fits
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    fits: dict[str | None, Fit]  # by condition, if they are kept


def report(unit: str, train: Train, settings: Settings, style: Style, conditions: np.ndarray | None = None) -> Report:
    fits, warnings = _fits(train, settings, conditions)
    name, notes = None if unit == ONLY and not style.several else unit, list[str]()
    label = f" ({printable(train.label, 20)})" if train.label else ""
    bodies, rows = {}, []
    for condition, fit in fits.items():
        shown, doubts = _shown(fit, style)
        about = "" if condition is None else f"condition {printable(condition)}: "
        everywhere = [note for note in fit.notes if all(note in other.notes for other in fits.values())]
        notes += [note if note in everywhere else about + note for note in fit.notes]
        warnings += [about + warning for warning in (*fit.warnings, *doubts)]
        labels = {"unit": unit} if style.several else {}
        labels |= {} if condition is None else {"condition": condition}
        if style.format == "csv":
            body = results.csv_rows(shown, list(labels.values()))
        elif style.format == "json":
            body = results.json_object(shown, unit=name, label=train.label, condition=condition)
        else:
            title = "".join(f"{key} {printable(value)}\n" for key, value in labels.items())
            body = f"\n{title}{summary.values_table(shown)}" if style.with_values else ""
        bodies[condition or ""] = body
        cells = {key: printable(value, 40) + label * (key == "unit") for key, value in labels.items()}
        rows.append(cells | summary.table_row(shown))
    nested = style.format == "json" and conditions is not None
    body = "".join(results.json_document("conditions", bodies) if nested else bodies.values())
    heading = "" if name is None else f"{'unit':<10}{printable(name)}{label}\n"
    text = heading + (summary.summary(shown) if conditions is None else summary.table(rows))
    return Report(body, text, rows, tuple(dict.fromkeys(notes)), tuple(warnings), fits if style.keep_fit else {})


def _fits(train: Train, settings: Settings, conditions: np.ndarray | None) -> tuple[dict[str | None, Fit], list[str]]:
    """A condition that fails is named in a warning, and the rest are kept."""
    if conditions is None:
        return {None: fit_train(train, settings)}, []
    fits, failures = dict[str | None, Fit](), []
    for name, own in by_condition(train, settings, conditions).items():
        try:
            fits[name] = fit_train(*own)
        except ValueError as error:
            failures.append(f"condition {printable(name)} is left out: {error}")
    if not fits:
        raise ValueError(failures[0])
    return fits, failures


def _shown(fit: Fit, style: Style) -> tuple[Shown, list[str]]:
    if style.compare is None:
        return Shown(fit, fit._clock, style.level, style.per, None, style.extended, style.with_sigma), []
    comparison, doubts = fit._compared(style.compare[0], style.compare[1], style.level)
    first, second = fit._clock.restore(on_clock(style.compare, fit._clock, "the stretches")).tolist()
    values = {"first": first, "second": second} | comparison._asdict()
    if isinstance(comparison, SeriesComparison):
        values |= dict(zip(("difference", "difference_low", "difference_high"), comparison.difference, strict=True))
    return Shown(fit, fit._clock, style.level, style.per, values, style.extended, style.with_sigma), doubts
