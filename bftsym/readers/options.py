"""The choices that settle how a file is read. Each is a keyword of `bftsym.read` and an option of the command."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from bftsym.readers.choices import DATE_ORDERS, DECIMALS, LAYOUTS, SECONDS, WEEKS

INFERRED = "auto"  # as `values`: the only column of numbers that has no other role


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves a choice to the reader, which refuses where the file does not settle it."""

    unit: Sequence[str] = ()
    column: str | None = None
    unit_column: str | None = None
    layout: str | None = None
    sheet: str | None = None
    time_unit: str | None = None
    sample_rate: float | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    zone: str | None = None
    weeks: str | None = None
    origin: str | None = None
    encoding: str | None = None
    skip_invalid: bool = False
    ignore_window: bool = False
    where: str | None = None
    counts: str | None = None
    exposure: str | None = None
    cumulative: bool = False
    live_time: bool = False
    values: str | None = None
    given: Sequence[str] | None = None  # each is SYMBOL, SYMBOL=COLUMN or SYMBOL=NUMBER, or a list of those with commas
    covariates: str | None = None
    population: str | None = None  # a column, or a number

    listing: ClassVar[bool] = False  # see `Listing`

    def __post_init__(self) -> None:
        choices = {"layout": LAYOUTS, "time_unit": tuple(SECONDS), "decimal": DECIMALS, "date_order": DATE_ORDERS}
        for name, allowed in (choices | {"weeks": WEEKS}).items():
            if getattr(self, name) not in (None, *allowed):
                raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {getattr(self, name)!r}")
        if self.sample_rate is not None and not 0 < self.sample_rate < math.inf:
            raise ValueError(f"the sample rate must be a positive number of Hz, not {self.sample_rate}")
        if self.sample_rate and self.time_unit:
            raise ValueError("give --time-unit or --sample-rate, not both")
        if self.origin and not self.scale:
            raise ValueError("--origin needs the unit of the numbers; give --time-unit or --sample-rate too")
        if (self.exposure or self.cumulative) and not self.asks_for_counts:
            raise ValueError("--exposure and --cumulative describe counts; leave them out, or --counts none")
        if self.given and not self.values:
            raise ValueError("--given describes a series of values; name their column with --values")
        if self.values and (self.asks_for_counts or self.layout):
            raise ValueError(
                "--counts, --exposure, --cumulative and --layout do not apply to a series of values; leave them out, "
                "and give any exposure as --given exposure=COLUMN"
            )

    @property
    def sources(self) -> dict[str, str]:
        """For each given symbol, the column or the number that gives it."""
        pairs = [[word.strip() for word in part.split("=")] for entry in self.given or () for part in entry.split(",")]
        if any(len(pair) > 2 or not all(pair) for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
            raise ValueError("--given takes SYMBOL, SYMBOL=COLUMN or SYMBOL=NUMBER, such as n=tries, once for each")
        return {pair[0]: pair[-1] for pair in pairs}

    @property
    def people(self) -> float | None:
        """The population, where it is a number."""
        try:
            number = float((self.population or "").replace(",", ""))
        except ValueError:
            return None
        if not 0 < number < math.inf:
            raise ValueError(f"the population must be a positive number or a column, not {self.population}")
        return number

    @property
    def asks_for_counts(self) -> bool:
        return (self.counts or "").casefold() != "none" and bool(self.counts or self.exposure or self.cumulative)

    @property
    def scale(self) -> Fraction | None:
        """Seconds per unit of the file's numbers, if the user has said."""
        if self.sample_rate:
            return 1 / Fraction(self.sample_rate)
        return SECONDS[self.time_unit] if self.time_unit else None

    def require_seconds(self, what: str) -> None:
        """Refuse to rescale times whose unit the format fixes."""
        if self.scale not in (None, 1):
            raise ValueError(f"{what} carry their own unit; leave out --time-unit and --sample-rate")


class Listing(ReadOptions):
    """Read a table as a list of trials: each row keeps its place, a missing time is NaN, and all columns are kept."""

    listing = True
