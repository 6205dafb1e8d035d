"""What the name of a column or a variable says about its content."""

import re
import unicodedata

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "date", "dates", "datetime", "onset", "onsets"}
_TIME_WORDS |= {
    "zeit",
    "datum",
    "uhrzeit",
    "temps",
    "tiempo",
    "fecha",
    "tempo",
    "tijd",
    "время",
    "дата",
    "时间",
    "時刻",
}
_TIME_ALONE = {"t", "ts", "st", "spikes", "spiketimes", "spiketime", "eventtimes", "eventtime", "toa", "mjd"}
_QUALIFIERS = {"spike", "spk", "event", "arrival", "origin", "photon", "stamp", "stamps", "in", "utc", "gmt"}
_DURATIONS = {"isi", "isis", "interval", "intervals", "duration", "durations", "interarrival", "gap", "gaps", "dt"}
_NOT_WHEN = _DURATIONS | {"error", "err", "uncertainty", "zone", "dead", "exposure", "waiting", "reaction", "response"}
_COUNTERS = {"", "row", "rows", "rownames", "row names", "row number", "index", "idx", "no", "nr", "n", "unnamed 0"}
_NEURON_WORDS = {
    "unit",
    "units",
    "cluster",
    "clusters",
    "clu",
    "neuron",
    "neurons",
    "cell",
    "cells",
    "sender",
    "senders",
}
_CHANNELS = {"channel", "channels", "chan", "ch", "electrode", "tetrode", "kanal"}
VERDICTS = ("quality", "group", "ks2_label", "KSLabel", "ks_label", "label")  # a curator's first
_TRIALS = {"trial", "trials", "sweep", "repeat", "repetition"}
_IDENTIFIERS = {"id", "ids", "name", "label", "number", "no", "nr", "num", "index", "idx", "spike"}
_COUNTS = {"count", "counts", "cnt", "cts", "cases", "tally", "anzahl", "fälle", "casos"}
_COUNTED = {
    "n",
    "num",
    "total",
    "totals",
    "events",
    "spikes",
    "photons",
    "hits",
    "requests",
    "visits",
    "calls",
    "deaths",
}
_COUNTED |= {
    "admissions",
    "births",
    "orders",
    "clicks",
    "views",
    "arrivals",
    "incidents",
    "accidents",
    "errors",
    "freq",
}
_COUNTED |= {"confirmed", "infections", "detections", "occurrences", "frequency", "cumulative", "raster", "discoveries"}
_NOT_COUNT_WORDS = {
    "rate",
    "per",
    "mean",
    "avg",
    "average",
    "ratio",
    "percent",
    "pct",
    "smoothed",
    "error",
    "err",
    "std",
    "id",
}
_NOT_COUNT_WORDS |= {
    "hz",
    "time",
    "times",
    "sd",
    "fraction",
    "share",
    "bytes",
    "sample",
    "tick",
    "frame",
    "clock",
    "cycle",
    "retry",
    "word",
    "words",
}
_CONDITIONS = {"condition", "cond", "stimulus", "stim", "odor", "odour", "block", "session", "run", "orientation"}
_CONDITIONS |= {"direction", "contrast", "treatment", "task", "protocol", "subject", "animal"}
_EDGE_WORDS = (
    {"start", "begin", "from", "left", "lo", "low", "lower", "min", "tstart"},
    {"stop", "end", "to", "right", "hi", "high", "upper", "max", "tstop", "tend"},
)
_CODES = {"id", "code", "fips", "zip", "site", "station", "region", "group", "series", "sensor", "band"}
_MIDDLES = {"mid", "middle", "midpoint", "centre", "center", "centres", "centers"}
_PERIOD_WORDS = {"bin", "week", "month", "quarter", "period"}
_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millisecond milliseconds",
        "us": "us μs usec μsec microsecond microseconds",
        "ns": "ns nsec nanosecond nanoseconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "year": "yr year years",
        "sample": "sample samples tick ticks frame frames",
    }.items()
    for spelling in spellings.split()
}
_DATE_PART_WORDS = (
    ("year", "yr", "yyyy", "yy"),
    ("month", "mon", "mo"),
    ("day", "dy", "dd"),
    ("hour", "hr", "hh"),
    ("minute", "min", "mi", "mn"),
    ("second", "sec", "ss", "seconds"),
)


def words(name: str) -> list[str]:
    """`spikeTimes_ms` and `Spike times (ms)` have the same words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def time_rank(name: str) -> int:
    """2 for a name that means the events' time, 1 for one that mentions a time, else 0."""
    said = words(name)
    rest = {word for word in said if word not in _TIME_UNITS} - _QUALIFIERS
    if rest and rest <= _TIME_WORDS | _TIME_ALONE:
        return 2
    if rest & _NOT_WHEN:
        return 0
    return int(bool(rest & _TIME_WORDS) or (not rest and unit_in(name) not in (None, "sample", "min", "h", "d")))


def unit_in(name: str) -> str | None:
    """The unit of time that a name ends in, as `time (ms)` does."""
    said = words(name)
    return _TIME_UNITS.get(said[-1]) if said else None


def is_time_unit(cell: str) -> bool:
    return len(words(cell)) == 1 and unit_in(cell) is not None


def is_duration(name: str) -> bool:
    return bool(set(words(name)) & _DURATIONS) and not time_rank(name)


def is_counter(name: str) -> bool:
    return " ".join(words(name)) in _COUNTERS


def is_neuron(name: str) -> bool:
    return _identifies(name, _NEURON_WORDS)


def is_channel(name: str) -> bool:
    return _identifies(name, _CHANNELS)


def is_probe(name: str) -> bool:
    return _identifies(name, {"probe", "shank"})


def is_trial(name: str) -> bool:
    return _identifies(name, _TRIALS)


def is_one_trial(name: str) -> bool:
    said = words(name)
    return len(said) == 2 and said[0] in _TRIALS | {"rep"} and said[1].isdigit()


def is_condition(name: str) -> bool:
    return bool(set(words(name)) & _CONDITIONS) and not time_rank(name)


def is_identifier(name: str) -> bool:
    return bool(set(words(name)) & _CODES)


def count_rank(name: str) -> int:
    """2 for a name that means counts, 1 for one that means them if its rows are bins, else 0."""
    said = set(words(re.sub(r"/ ?(?=(m?s|sec|min)\b)", " per ", name)))
    if said & _NOT_COUNT_WORDS and not (
        said & _COUNTS and "per" in said and said & (_PERIOD_WORDS | {"day", "hour", "year"})
    ):
        return 0
    if said & _COUNTS or (said & {"n", "num", "number"} and said & {"events", "spikes", "photons"}):
        return 2
    return int(bool(said & _COUNTED) or {"number", "of"} <= said or is_one_unit(name) or is_one_trial(name))


def is_tries(name: str) -> bool:
    """Whether the name, such as `n` or `total patients`, may well be that of a denominator."""
    said = set(words(name))
    vague = {"n", "num", "number", "total", "totals", "tries", "trials", "attempts", "tests", "tested"}
    return bool(said & vague) and not said & (_COUNTS | _COUNTED) - vague


def is_total(label: str) -> bool:
    return " ".join(words(label)) in ("total", "totals", "grand total", "all", "sum", "overall")


def is_of_the_calendar(name: str) -> bool:
    weekday = "".join(words(name)) in ("weekday", "dow", "wday", "dayofweek", "dayofmonth")
    return weekday or is_week(name) or is_period(name) or calendar_field(name) is not None


def is_period(name: str) -> bool:
    """Whether the name is that of a stretch of time, such as `day`, which numbers in its column would count."""
    said = [word for word in words(name) if word not in _IDENTIFIERS | _MIDDLES]
    return is_day_of_year(name) or (
        len(said) == 1 and (said[0] in _PERIOD_WORDS or _TIME_UNITS.get(said[0]) not in (None, "sample"))
    )


def is_week(name: str) -> bool:
    """As `year_week`, `epiweek` and `Week no.` are, and `day of week` and `cases per week` are not."""
    said = [word for word in words(name) if word not in _IDENTIFIERS | {"of", "year", "iso"}]
    weekly = said and re.fullmatch(r".*(week|woche)(num)?|wk|kw|yw|(yyyy)?ww|semaine|semana", said[-1])
    return bool(weekly) and not {"per", "day"} & set(said) and not set(said) & (_COUNTS | _COUNTED) - _IDENTIFIERS


def is_zone(name: str) -> bool:
    return "".join(words(name)) in ("tz", "zone", "timezone", "offset", "utcoffset", "tzoffset", "gmtoffset")


def is_day_of_year(name: str) -> bool:
    return "".join(words(name)) in ("doy", "dayofyear", "yday", "yearday", "jday", "julianday", "ddd")


def edge_in(name: str) -> int | None:
    """0 for a name such as `bin_start`, 1 for one such as `t_stop`."""
    said = words(name)
    rest = set(said) - _TIME_WORDS - _PERIOD_WORDS - _TIME_UNITS.keys() - {"t", "edge", "window", "interval"}
    rest = (
        rest or set(said) & {"min"}
        if len(said) > 1
        else rest - {"low", "high", "max", "left", "right"} | set(said) & {"left", "right"}
    )
    return next((side for side, spellings in enumerate(_EDGE_WORDS) if len(rest) == 1 and rest <= spellings), None)


def anchor_in(name: str) -> float:
    """Where in its bin a column of this name puts each time, as a share of the width."""
    said = set(words(name))
    return 0.5 if said & _MIDDLES else float(bool(said & {"end", "ending", "ended", "stop"}))


def is_width(name: str) -> bool:
    return _bare(name).replace("timebin", "bin") in ("binwidth", "binsize", "width", "dt", "timedel", "duration")


def is_exposure(name: str) -> bool:
    return _bare(name) in ("exposure", "livetime", "exptime", "exposuretime") or is_share(name)


def is_share(name: str) -> bool:
    return _bare(name) in ("fracexp", "livefraction", "fractionalexposure")


def _bare(name: str) -> str:
    return "".join(word for word in words(name) if word not in _TIME_UNITS)


def is_one_unit(name: str) -> bool:
    """Whether the name is that of a single unit, such as `neuron_3`."""
    said = words(name)
    return len(said) == 2 and said[0] in _NEURON_WORDS | _CHANNELS and said[1].isdigit()


def calendar_field(name: str) -> int | None:
    """0 for the year, and so on to 5 for the second."""
    bare = re.sub(r"^(current )?(iso|mmwr|epi) ?(?=year)", "", " ".join(words(name)))
    return next((index for index, spellings in enumerate(_DATE_PART_WORDS) if bare in spellings), None)


def metric_in(name: str) -> str | None:
    """The quality metric that a column holds, under the Allen Institute's or SpikeInterface's name for it."""
    key = "_".join(words(name))
    if key in ("isi_violations", "isi_violations_ratio", "isi_viol", "isi_violation"):
        return "isi_violations"
    return key if key == "presence_ratio" else None


def _identifies(name: str, nouns: set[str]) -> bool:
    rest = [word.removesuffix("id") for word in words(name) if word not in _IDENTIFIERS]
    return len(rest) == 1 and rest[0] in nouns
