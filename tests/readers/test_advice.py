"""Every option that a message advises works on the input that drew the message."""

import argparse
import ast
import re
import shlex
import warnings

import numpy as np
import pytest
from astropy.io import fits
from scipy.io import savemat

import bftsym
from bftsym.cli.estimate import configure

TIMES = np.sort(np.random.default_rng(0).uniform(0, 100, 80)).round(4)
DAYS = [f"2031-03-{day:02}" for day in range(1, 15)]
PROMETHEUS = '{"data": {"resultType": "matrix", "result": [{"metric": {}, "values": [[0,"1"], [9,"4"], [18,"6"]]}]}}'
WINDOW = {"start": "t_start", "stop": "t_stop", "intervals": "intervals", "trials": "trials"}
VALUES = "none|columns|rows|trials|comma|point|dmy|mdy|ymd|ms|d|iso|mmwr|1970-01-01"


def lines(header, cells):
    return "\n".join([header, *map(str, cells)]) + "\n"


def fits_file(path, *tables):
    made = [fits.BinTableHDU.from_columns([fits.Column(n, "D", array=TIMES)], name=name) for name, n in tables]
    made[0].header["DTCOR"] = 0.9
    fits.HDUList([fits.PrimaryHDU(), *made]).writeto(path)


# Each input, with a value for each option that its messages name and leave open.
INPUTS = [
    ("a,b\n1.5,7.5\n2.5,3.5\n4.1,9.2\n", {"column": "a", "unit-column": None}),
    ("date,time\n20310301,212426\n20310302,060620\n20310304,105525\n", {"column": "date"}),
    ("day,time\n1,10:00:00\n2,09:00:00\n2,11:30:00\n", {}),
    ("Date,time\nMon 1st,10:00:00\nTue 2nd,09:00:00\nTue 2nd,11:30:00\n", {"column": "time"}),
    ("logged,time\n2024-01-05,0.3\n2024-01-06,0.4\n2024-01-09,0.9\n", {"column": "time"}),
    ("day,time\n1,50.5\n1,70.5\n2,10.5\n", {"column": "time"}),
    ("a,b,c\n2024-01-05,2024-01-07,10:00:00\n2024-01-06,2024-01-09,11:00:00\n", {"column": "a+c"}),
    ("01/02/2024\n01/03/2024\n01/07/2024\n", {}),
    ("Date,Time\n03-01,10:00:00\n03-02,09:00:00\n", {}),
    ("01.02.2024\n01.03.2024\n01.07.2024\n", {}),
    ("time\n1,200\n5,300\n7,150\n", {}),
    ("3,15\n3,27\n7,11\n", {"delimiter": None, "unit-column": None}),
    ("time\n1.5\nabout 2\n2.5\n4.1\n", {}),
    ("n,time\n1,1.5\n2,1,75\n3,2.5\n4,4.1\n", {}),
    ("time\n1.5\n2,5\n3.5\n4.1\n", {}),
    ("time\n1.5\n1e999\n3.5\n4.1\n", {}),
    ("2024-01-05\n2024-02-30\n2024-03-02\n2024-03-09\n", {}),
    ("2024-01-05 10:00\n2024-01-05 25:00\n2024-01-05 13:07\n", {}),
    ("2024-01-05T10:00Z\n2024-01-05T11:00\n2024-01-05T13:00Z\n", {"zone": "UTC"}),
    ("2024-01-05 10:00 IST\n2024-01-05 11:00 UTC\n2024-01-05 13:00 UTC\n", {"zone": "Asia/Kolkata"}),
    ("2024-01-05 10:00 IST\n2024-01-05 11:00 IST\n2024-01-05 13:07 IST\n", {"zone": "Asia/Kolkata"}),
    ("time,tz\n2024-01-05 10:00,CET\n2024-01-05 11:00,UTC\n2024-01-05 13:07,UTC\n", {"column": "time"}),
    (lines("time", (f"2031-10-26 0{at}" for at in ("1:10", "2:05", "2:50", "2:20", "3:00"))), {"zone": "Europe/Oslo"}),
    ("1930089600000\n1930089616601\n1930089617462\n", {}),
    (lines("week,cases", (f"2031-{n:02},{n % 5}" for n in range(1, 9))), {}),
    (lines("period,weekly_count", (f"2031-{n:02},{n % 5}" for n in range(1, 9))), {}),
    (lines("time,total", (f"{n},{n % 20 * 7}" for n in range(40))), {}),
    (lines("time,meter", (f"{n},{n * n}" for n in range(40))), {}),
    (lines("time,y,n", (f"{n},{n * n % 7},{n * n % 11 + 9}" for n in range(40))), {"counts": "y"}),
    (lines("date,cases", (f"{day}," for day in DAYS)), {}),
    (PROMETHEUS, {}),
    ("2024:005 10h\n2024:009 11h\n", {"date-format": "%Y:%j %Hh", "delimiter": None}),
    ("12:30\n12:45\n12:52\n", {"date-format": "%H:%M"}),
    ("Date\n45296.5\n45297.25\n45299.1\n", {}),
    ("20310301\n20310402\n20310509\n", {"time-unit": "s"}),
    ("event,time\nlick,0.5\nreward,1.5\nlick,2.1\nreward,2.9\n", {"column": "time"}),
    ("unit,cell,time\n1,1,0.5\n2,1,1.5\n1,2,2.1\n", {"unit-column": "cell"}),
    ("unit,time\nMüller,0.5\nMüller,1.7\n".encode("cp1252"), {"column": "time", "encoding": "cp1251"}),
    (lines("date,north", (f"{day},{n % 5}" for n, day in enumerate(DAYS))), {}),
    (lines("date,cases", (f"{day},{n * n + 1}" for n, day in enumerate(DAYS))), {"column": "date"}),
    (
        lines("date,site,cases", (f"{day},{site},{len(day) + n % 3}" for n, day in enumerate(DAYS) for site in "ab")),
        {"column": "date"},
    ),
    ("time,count\n0.13,5\n0.72,9\n2.31,4\n2.38,4\n", {"column": "time"}),
    (lines("", (f"{n}\t{n * n % 7}" for n in range(1, 30))), {}),
    ("trial,time\n1,0.9\n2,0.3\n4,0.6\n4,0.7\n5,0.1\n7,0.5\n", {"column": "time", "trials": 9}),
    (lines("time", [*TIMES, 1e5]), {}),
    (lines("time", np.r_[TIMES, TIMES + 300]), {"start": 0, "stop": 100, "intervals": [[0, 100], [300, 400]]}),
    (lines("day", [0] * 20 + [day for day in range(1, 15) for _ in range(200)]), {"start": 0.9}),
    ('{"t": 1.5}\n{"t": 2.5}\n{"t": 4.1}\n{"t"', {}),
    ('{"a": [{"t": 1.5}, {"t": 2.5}], "b": [{"t": 3}]}', {"sheet": "a"}),
    (lambda path: savemat(path, {"t": TIMES, "t_start": 0, "t_stop": 20, "fs": 30}), {}),
    (lambda path: savemat(path, {"a": TIMES, "b": np.c_[TIMES, TIMES]}), {"column": "a"}),
    (lambda path: savemat(path, {"t": np.arange(40), "x": np.eye(3, 40), "y": np.eye(3, 40)}), {"counts": "x"}),
    (lambda path: savemat(path, {"t": np.arange(40), "x": np.eye(3, 40)}), {}),
    (lambda path: savemat(path, {"x": np.eye(3, 40)}), {"sample-rate": 10}),
    (lambda path: fits_file(path, ("EVENTS", "TIME")), {}),
    (lambda path: fits_file(path, ("A", "TIME"), ("B", "TIME")), {"sheet": "B"}),
    (lambda path: fits_file(path, ("A", "ARRIVAL")), {"column": "ARRIVAL"}),
]


def messages(path, options):
    """What the reader and a fit say; an error ends it."""
    window = {WINDOW[name]: value for name, value in options.items() if name in WINDOW}
    reading = {name.replace("-", "_"): value for name, value in options.items() if name not in WINDOW}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            recording = bftsym.read(path, **reading)
            train = next(iter(recording.values()))
            fit = bftsym.estimate(train, 1e-3, points=2, method="local", **window)
        except ValueError as error:
            return [str(error)], False
    said = [*recording.notes, *recording.warnings, *fit.notes, *fit.warnings]
    return [text for text in said if "--model" not in text and "--method" not in text], True


def advised(text, given):
    """Each way out that a message offers, as options. Those that follow each other go together."""
    text = text.partition("--likelihood")[0].replace(" --cumulative if", " --cumulative true if")
    for run in re.findall(r"--[a-z-]+(?: [^ ]+(?: --[a-z-]+ [^ ]+)*)?", text):
        options = {}
        for name, word in re.findall(r"--([a-z-]+) ?([^ ]*)", run):
            word = word.rstrip(".,;?")
            spelled = re.fullmatch(rf"{VALUES}|[-\d.e+]+", word) or (name not in given and word not in ("and", "if"))
            if name in ("skip-invalid", "cumulative", "live-time", "ignore-window"):
                options[name] = True
            elif spelled or ("+" in word and word.islower()) or word in ("logged", "count"):
                options[name] = int(word) if name == "trials" else float(word) if name == "sample-rate" else word
            elif given[name] is not None:
                options[name] = given[name]
        if options:
            yield options


@pytest.mark.parametrize(("content", "given"), INPUTS)
def test_advice_works(tmp_path, content, given):
    path = tmp_path / "input.dat"
    content(path) if callable(content) else path.write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    assert_ways_out(path, {"column": "1", **given}, {})


def assert_ways_out(path, given, chosen):
    """A way out may lead to a second question, whose own ways out must then work."""
    said, worked = messages(path, chosen)
    ways = [] if worked and chosen else [way for text in said for way in advised(text.replace(str(path), ""), given)]
    assert worked or not chosen or (ways and len(chosen) == 1), (chosen, said)
    for way in ways:
        assert_ways_out(path, given, chosen | way)


def followed(read_text, text, first, **options):
    """Read again with the options of the error's advice, from the one called `first` on."""
    with pytest.raises(ValueError) as error:
        read_text(text, **options)
    words = shlex.split(first + str(error.value).partition(first)[2])
    return read_text(text, **options, **{name[2:]: value for name, value in zip(words[::2], words[1::2], strict=True)})


@pytest.mark.parametrize("header", ["y,n", "correct,trials", "positives,Total tests", "successes,tries"])
def test_successes_among_tries_are_offered_as_a_binomial_series(read_text, header):
    hits, tries = [n * n % 7 for n in range(30)], [n * n % 11 + 9 for n in range(30)]
    text = lines(f"{header},time", map("{},{},{}".format, hits, tries, range(30)))
    with pytest.raises(ValueError, match="--likelihood binomial --values"):
        read_text(text)
    found = followed(read_text, text, "--values")["events"].measured
    assert (found.values.tolist(), found.given["n"].tolist()) == (hits, tries)


def test_rows_are_not_added_to_their_own_total(read_text):
    text = lines("date,region,cases", (f"{day},{row}" for day in DAYS for row in ("north,2", "south,3", "Total,5")))
    assert set(followed(read_text, text, "--where", unit_column="none")["events"].bins.counts) == {5}


@pytest.mark.parametrize("options", [{}, {"values": "size"}])
@pytest.mark.parametrize(
    ("bad", "advised"),
    [
        (["about 7,1"], True),
        ([",1"] * 4, True),
        (["7.5,1,slipped"], True),
        ([",1"] * 20, False),
        ([f"1d{n}h,1" for n in range(4)], False),
        (["7.5,1,326"] * 4, False),
    ],
)
def test_skipping_is_advised_only_for_a_few_odd_rows(read_text, bad, advised, options):
    rows = [f"{time},2" for time in TIMES]
    text = lines("time,size", [*rows[:40], *bad, *rows[40:]])
    with pytest.raises(ValueError, match="line 42") as error:
        read_text(text, **options)
    assert ("--skip-invalid" in str(error.value)) == advised
    with pytest.warns(UserWarning, match=f"^{len(bad)} rows? "):
        assert read_text(text, skip_invalid=True, **options)["events"].times.tolist() == TIMES.tolist()


def test_every_option_that_a_reader_names_exists(root):
    parser = argparse.ArgumentParser()
    configure(parser)
    texts = [
        node.value
        for path in (root / "bftsym" / "readers").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    named = {option for text in texts for option in re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)}
    assert len(named) > 20 and named <= set(parser._option_string_actions)
