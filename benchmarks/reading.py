"""Reading 10⁶ rows beside pandas, each on one thread, and the step that settles a window."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bftsym
from benchmarks.measuring import duration, header, row, seconds, verdict
from bftsym.readers.counts import counts_train
from bftsym.readers.recording import Train
from bftsym.readers.window import Asked, settle

ROWS, MOST = 10**6, 1.5


def files(folder: Path) -> Iterator[tuple[str, Path, Callable[[], object]]]:
    """Each kind of file, and what pandas needs to get the same times from it."""
    random, path = np.random.default_rng(0), folder / "events"
    times = np.cumsum(random.exponential(3, ROWS))
    stamps = pd.Timestamp("2031-03-01") + pd.to_timedelta(np.rint(times * 1e6), unit="us")
    table = pd.DataFrame({"unit": random.integers(0, 50, ROWS), "time": times, "size": random.random(ROWS).round(3)})
    csv = partial(pd.read_csv, path)
    table[["time"]].to_csv(path, index=False)
    yield "one column", path, csv
    table.to_csv(path, index=False)
    yield "unit, time and size", path, csv
    table.to_csv(path, index=False, sep=";", decimal=",")
    yield "the same with decimal commas", path, partial(csv, sep=";", decimal=",")
    table.to_csv(path, index=False, sep=" ")
    yield "the same with spaces", path, partial(csv, sep=r"\s+")
    table.assign(time=times + 1.9e9).to_csv(path, index=False, float_format="%.6f")
    yield "seconds since 1970", path, csv
    table.assign(trial=random.integers(1, 100, ROWS), time=times % 1).to_csv(path, index=False)
    yield "with trials", path, csv
    table.assign(time=stamps).to_csv(path, index=False)
    yield "ISO timestamps", path, partial(csv, parse_dates=["time"])
    table.assign(time=stamps).to_csv(path, index=False, date_format="%d/%m/%Y %H:%M:%S")
    yield "timestamps with the day first", path, partial(csv, parse_dates=["time"], dayfirst=True)
    pd.DataFrame({"time": np.arange(ROWS), "count": random.poisson(20, ROWS)}).to_csv(path, index=False)
    yield "counts", path, csv
    table.to_json(path, orient="records", lines=True)
    yield "JSON Lines", path, partial(pd.read_json, path, lines=True)
    path.write_text("".join(f"{stamp} INFO job done\n" for stamp in np.datetime_as_string(stamps.to_numpy(), "ms")))
    yield "a log", path, partial(csv, sep=" ", header=None, usecols=[0], parse_dates=[0])


def main() -> None:
    with suppress(pd.errors.OptionError):  # an older pandas has no such option, and reads on one thread anyway
        pd.set_option("mode.max_threads", 1)
    header("10⁶ rows", "`bftsym.read`", "pandas", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        for name, path, peer in files(Path(folder)):
            ours, theirs = seconds(partial(bftsym.read, path), peer, repeats=3)
            target = verdict(f"≤ {MOST}", ours <= MOST * theirs)
            row(name, duration(ours), duration(theirs), f"{ours / theirs:.2f}", target)
    print()
    header("Settling a window", "Time")
    random = np.random.default_rng(0)
    for count in (1000, ROWS):
        train = Train(np.cumsum(random.exponential(1, count)))
        row(f"{count:,} events", duration(*seconds(partial(settle, train, Asked()), repeats=49)))
    counts, edges = random.poisson(20, ROWS), np.arange(ROWS + 1.0)
    row(f"{ROWS:,} bins, with their checks", duration(*seconds(lambda: settle(counts_train(counts, edges), Asked()))))
