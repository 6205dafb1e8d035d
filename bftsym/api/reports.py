"""One unit's whole job for the command line: the fit and its text. Workers do both, since printing takes as long."""

from dataclasses import dataclass

from bftsym.api.estimating import fit_train
from bftsym.display import results, summary
from bftsym.readers.recording import ONLY, Train
from bftsym.readers.wording import printable
from bftsym.runtime.result import Posterior
from bftsym.runtime.settings import Settings


@dataclass(frozen=True)
class Style:
    format: str
    level: float
    several: bool  # whether the output holds several units
    with_values: bool  # whether text lists the output times
    keep_fit: bool  # for a plot


@dataclass(frozen=True, eq=False)
class Report:
    body: str  # this unit's part of the output; for text, its values if they were asked for
    summary: str
    row: tuple[str, ...]  # in the table of all units
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    fit: Posterior | None


def report(unit: str, train: Train, settings: Settings, style: Style) -> Report:
    fit, clock = fit_train(train, settings), train.clock
    name = None if unit == ONLY and not style.several else unit
    if style.format == "csv":
        body = results.csv_rows(fit, clock, style.level, unit if style.several else None)
    elif style.format == "json":
        body = results.json_object(fit, clock, style.level, unit=name, label=train.label)
    else:
        body = summary.values_table(fit, clock, style.level) if style.with_values else ""
    heading = "" if name is None else f"{'unit':<10}{printable(name)}{_label(train)}\n"
    row = summary.table_row(unit, fit, clock)
    row = (row[0] + _label(train), *row[1:])
    kept = fit if style.keep_fit else None
    return Report(body, heading + fit.summary(), row, fit.notes, fit.warnings, kept)


def _label(train: Train) -> str:
    return f" ({printable(train.label, 20)})" if train.label else ""
