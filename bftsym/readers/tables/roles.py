"""Which column holds the times, and which the units, trials or counts. Every kind of table shares these rules."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from bftsym.readers.options import INFERRED, ReadOptions
from bftsym.readers.recording import label_of
from bftsym.readers.tables import names, parts, periods
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.columns import Column, find, find_all
from bftsym.readers.wording import listed


@dataclass
class Roles:
    """Either `time`, with the labels and trials beside it, or `wide`, with one column for each unit or trial."""

    time: list[Column] = field(default_factory=list)  # several make one timestamp: date and time, or year, month...
    labels: list[Column] = field(default_factory=list)
    trial: Column | None = None
    wide: list[Column] = field(default_factory=list)
    unit: str | None = None
    counts: list[Column] = field(default_factory=list)  # those that the user names
    exposure: Column | None = None
    edges: list[Column] = field(default_factory=list)  # a start and a stop, should the rows be bins
    values: list[Column] = field(default_factory=list)  # of a series, which may have no `time`
    given: dict[str, Column | float] = field(default_factory=dict)  # by a likelihood's symbol
    covariates: list[Column] = field(default_factory=list)
    population: Column | None = None
    dated: list[Column] = field(default_factory=list)  # those headed by a date; the table then has no other roles yet

    @property
    def columns(self) -> list[Column]:
        single = (
            column
            for column in (self.trial, self.exposure, self.population, *self.given.values())
            if isinstance(column, Column)
        )
        return [*self.time, *self.labels, *self.wide, *self.counts, *self.values, *self.covariates, *single]


def assign_roles(columns: list[Column], options: ReadOptions) -> Roles:
    if dated := date_columns(columns, options):
        return Roles(dated=dated)
    filled = [column for column in columns if column.holds_values]
    numbered = [c for c in columns if (names.is_one_unit(c.name) or names.is_one_trial(c.name)) and c.kind != "text"]
    if options.layout and not options.asks_for_counts:
        return Roles(wide=[c for c in columns if (c.holds_values or (c.name and c.kind == "missing")) and _is_data(c)])
    alone = all(column in numbered or (column.counts_rows and not _names_time(column)) for column in filled)
    if not (options.column or options.asks_for_counts) and len(numbered) > 1 and alone:
        return Roles(wide=numbered)
    named = options.counts and options.counts.casefold() not in ("none", "all")
    counts = find_all(columns, options.counts or "", ",") if named else []
    exposure = find(columns, options.exposure) if options.exposure else None
    asked = find_all(columns, options.column, "+") if options.column else []
    covariates = covariate_columns(columns, options)
    population = find(columns, options.population) if options.population and options.people is None else None
    free = [column for column in columns if column not in (*asked, *counts, exposure, *covariates, population)]
    unit_columns = [c for c in free if c.sample and len(set(c.sample)) == 1 and names.is_time_unit(c.sample[0])]
    labels = label_columns(
        [c for c in free if c not in unit_columns], "none" if options.listing else options.unit_column
    )
    trial = next((column for column in free if names.is_trial(column.name) and column not in labels), None)
    edges = _edges(asked + free)
    time = asked or time_columns([column for column in free if column not in (*labels, trial)], edges, options)
    beside = [names.unit_in(column.sample[0]) for column in unit_columns if column.index == time[0].index + 1]
    unit = time[0].unit or names.unit_in(time[0].name) or next(iter(beside), None)
    beside_counts: dict[str, Any] = {"exposure": exposure, "covariates": covariates, "population": population}
    return Roles(time, labels, trial, unit=unit, counts=counts, edges=edges, **beside_counts)


def covariate_columns(columns: list[Column], options: ReadOptions) -> list[Column]:
    return find_all(columns, options.covariates, ",") if options.covariates else []


def dates_among(headings: list[str]) -> list[int]:
    """The places of the headings that are dates, periods or a run of years, if no other heading names a time."""
    years = [place for place, name in enumerate(headings) if re.fullmatch(r"(1[6-9]|20)\d\d", name)]
    run = len(years) > 3 and len({int(headings[b]) - int(headings[a]) for a, b in pairwise(years)} - {0}) == 1
    found = [n for n, name in enumerate(headings) if dates.is_timestamp(name) or periods.PERIOD.fullmatch(name)]
    found = found or years * (run and len({headings[place] for place in years}) == len(years))
    timed = len(found) > 2 and any(names.time_rank(name) == 2 or names.is_period(name) for name in headings)
    return found if len(found) > 2 and not timed else []


def date_columns(columns: list[Column], options: ReadOptions) -> list[Column]:
    """The columns of a table that has one to each date. --layout reads them as lists of events instead."""
    dated = [columns[place] for place in dates_among([column.name for column in columns])]
    named = options.layout or options.column or options.listing or options.values not in (None, INFERRED)
    named = named or (options.counts or "all").casefold() != "all"
    return [] if named or any(column.kind in ("timestamp", "clock") for column in dated) else dated


def _is_data(column: Column) -> bool:
    return not (column.index == 0 and names.is_counter(column.name) and column.counts_rows)


def _names_time(column: Column) -> bool:
    name = column.name
    return bool(names.time_rank(name)) or names.is_period(name) or names.edge_in(name) is not None


def _edges(columns: list[Column]) -> list[Column]:
    ends = [[c for c in columns if c.holds_values and names.edge_in(c.name) == side] for side in (0, 1)]
    return ends[0] + ends[1] if len(ends[0]) == len(ends[1]) == 1 and ends[0][0].kind == ends[1][0].kind else []


def label_columns(columns: list[Column], name: str | None) -> list[Column]:
    if name:
        return [] if name.casefold() == "none" else find_all(columns, name, "+")
    if len(columns) == 1 and columns[0].kind == "number" and any("." in label_of(c) for c in columns[0].sample):
        return []  # times, under the name of their unit
    filled = [column for column in columns if column.kind != "missing"]
    neurons = [column for column in filled if names.is_neuron(column.name)]
    channels = [column for column in filled if names.is_channel(column.name)]
    for column in neurons:
        if all(map(names.is_time_unit, column.sample)) and max(map(len, column.sample)) > 1:
            raise ValueError(f"column {column} gives the times in several units; convert them to one")
    if len(neurons) > 1 or (len(channels) > 1 and not neurons):
        raise ValueError(
            f"which column names the units: {listed(neurons or channels)}? "
            "Choose with --unit-column, or pool the events with --unit-column none"
        )
    probes = [column for column in filled if names.is_probe(column.name) and (channels or neurons)]
    return probes + channels[:1] + neurons


def time_columns(columns: list[Column], edges: list[Column], options: ReadOptions) -> list[Column]:
    for column in columns:
        if names.time_rank(column.name) == 2 and column.kind == "missing":
            raise ValueError(f"there are no events in column {column}")
    if split := parts.split_timestamp([column for column in columns if column not in edges[1:]]):
        return split
    tallies = [c for c in columns if c.holds_whole_numbers and names.count_rank(c.name)]
    binned = bool(tallies) or options.asks_for_counts
    found = [c for c in columns if c.holds_values or names.time_rank(c.name) == 2]
    numbering = [column for column in found if column.counts_rows and not _names_time(column)]
    found = [c for c in found if c not in numbering or (len(columns) == 1 and not c.name)]
    others = [column for column in found if column not in tallies]
    sure = any(names.count_rank(column.name) == 2 for column in tallies) or any(map(rank_as_time, others)) or edges
    found = others if sure else found
    found = [column for column in found if not column.is_constant] or found or numbering[: options.asks_for_counts]
    ranks = {
        c: rank_as_time(c)
        for c in found
        if not names.is_duration(c.name) and not ((binned or options.listing) and c in edges[1:])
    }
    if edges and (binned or options.listing) and edges[0] in ranks:
        ranks[edges[0]] += 0.75
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    days = [column for column in columns if names.calendar_field(column.name) == 2 and column.kind == "number"]
    if len(best) == 1 and best[0].kind == "clock" and days:
        raise ValueError(
            f"column {days[0]} has no month or year; if it counts days, give --column "
            f"{days[0].argument}+{best[0].argument}, or --column {best[0].argument} for the time of day alone"
        )
    if len(best) == 1 or (best and options.asks_for_counts and best[0].index == 0):
        return best[:1]
    if not best and tallies:
        raise ValueError(f"column {tallies[0]} holds counts, but no column their times; add one for each bin")
    raise ValueError(_which(best, columns))


def rank_as_time(column: Column) -> float:
    rank = names.time_rank(column.name) + 2 * (column.kind in ("timestamp", "clock") and not column.holds_days)
    return max(rank, column.holds_days, 0.5 * names.is_period(column.name))


def _which(best: list[Column], columns: list[Column]) -> str:
    if not best:
        among = f" among {listed(columns)}" if columns else ""
        return f"no column{among} looks like event times; if one is, name it with --column"
    shown = listed(f"{column} (such as {next(filter(None, column.sample), '')})" for column in best)
    question = f"which column holds the event times: {shown}? Choose with --column"
    if len(best) == 2 and parts.can_join(best):
        return f"{question}; for a date and its time of day, give --column {best[0].argument}+{best[1].argument}"
    if len({column.kind for column in columns if column.holds_values}) > 1:
        return question
    return (
        f"{question}, and name any column of labels with --unit-column. If each column or row is a unit, give "
        "--layout columns or --layout rows; if each column is a trial, --layout trials"
    )
