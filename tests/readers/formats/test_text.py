import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bftsym
from bftsym.readers import limits
from bftsym.readers.formats.text import read_text as read_bytes
from bftsym.readers.options import ReadOptions

TIMES = [0.5, 1.25, 2.05, 10.125, 999.5, 1034.75, 1851.2026]


def lines(template, times=TIMES, point="."):
    return "".join(template.format(t=str(t).replace(".", point), n=n) + "\n" for n, t in enumerate(times, 1))


def times_of(recording):
    (train,) = recording.values()
    return sorted(train.times.tolist())


def units_of(recording):
    return {unit: train.times.tolist() for unit, train in recording.items()}


CLEAN = "time\n" + lines("{t}")
TABLE = "n,Zeit é,size\n" + lines("{n},{t},3.{n}")
SPELLINGS = {
    "bare": lines("{t}"),
    "header": CLEAN,
    "two headings": "Spike times\nNeuron 3\nrecorded on 5 May 2024\n" + lines("{t}"),
    "unknown header": "Neuron 3\n" + lines("{t}"),
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-16 without a mark": TABLE.encode("utf-16-be"),
    "utf-32": TABLE.encode("utf-32"),
    "cp1252": TABLE.encode("cp1252"),
    "cp1251": ("Данные опыта\n" + CLEAN).encode("cp1251"),
    "gzip": gzip.compress(TABLE.encode()),
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "tabs": TABLE.replace(",", "\t"),
    "semicolons": "Nr;TIME;Wert\n" + lines("{n};{t};1,{n}", point=","),
    "sep line": "sep=|\n" + TABLE.replace(",", "|"),
    "quoted": '"","date"\n' + lines('"{n}","{t}"'),
    "quoted decimal commas": "id,time\n" + lines('{n},"{t}"', point=","),
    "decimal commas": "time\n" + lines("{t}", point=","),
    "bare decimal commas": lines("{t}", point=","),
    "unit after a comma": "Time, s\n" + lines("{t}", point=","),
    "spaces and decimal commas": "n time\n" + lines("{n} {t}", point=","),
    "thousands": "time\n" + "".join(f"{t:,}\n" for t in TIMES),
    "thousands with spaces": "".join(f"{t:,}\n".replace(",", " ") for t in TIMES),
    "exponents": "".join(f"{t:.18e}\n" for t in TIMES),
    "fortran": "".join(f"{t:.10E}\n".replace("E", "D") for t in TIMES),
    "full width": CLEAN.replace("0.5", "０．５"),
    "titles": "Experiment 12, day 3\n\nExported,2024-01-31\nSample rate,30000\n" + TABLE,
    "details that look like data": "Rate,30000\nChannels,32\nkind,time\n" + lines("a,{t}"),
    "title in words": "Spike times of unit 3\n" + lines("{n} {t}"),
    "comments": '# duration (msec): 1000\n% a "quote\n' + lines("{t}\n// more"),
    "remarks": lines("{t}  # spike {n}"),
    "savetxt header": "# amplitude time\n" + lines("7.{n} {t}"),
    "units row": "time,amp\ns,mV\n" + lines("{t},7.{n}"),
    "empty rows": TABLE.replace("\n", "\n,,\n \n"),
    "repeated header": TABLE[: TABLE.index("4,10")] + "n,Zeit é,size\n" + TABLE[TABLE.index("4,10") :],
    "footer": TABLE + "Total,3899.4,7\nSource: the lab\n",
    "row numbers": lines("{n},{t}"),
    "row numbers last": lines("{t}\t{n}"),
    "pandas": ",0\n" + lines("{n},{t}"),
    "R": '"x"\n' + lines('"{n}" {t}'),
    "newest first": "id,x\n" + "".join(reversed(lines("{n},{t}").splitlines(keepends=True))),
    "trailing commas": lines("{t},"),
    "one row": ",".join(map(str, TIMES)),
    "one row of spaces": " ".join(map(str, TIMES)),
    "one row of decimal commas": ";".join(map(str, TIMES)).replace(".", ","),
    "one named row": "Recording 5\ntimes\t" + "\t".join(map(str, TIMES)),
    "list": str(TIMES),
    "other times": "reaction_time,spike_time,time_error\n" + lines("0.{n},{t},0.0{n}"),
    "one date for the session": "date,onset\n" + lines("2024-01-31,{t}"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_times(read_text, name):
    assert times_of(read_text(SPELLINGS[name])) == TIMES


@given(
    times=st.lists(st.floats(-1e7, 1e7).map(lambda t: round(t, 5)), min_size=2, max_size=30),
    delimiter=st.sampled_from([",", ";", "\t", " ", "|"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Résultats 2024\n\n", "# a, b; c\n"]),
)
def test_random_tables(times, delimiter, comma, encoding, title):
    rows = [(str(n), f"{t:.5f}".replace(".", "," if comma and delimiter != "," else ".")) for n, t in enumerate(times)]
    text = title + "".join(delimiter.join(row) + "\n" for row in [("row", "Time"), *rows])
    assert times_of(read_bytes(text.encode(encoding), ReadOptions())) == sorted(times)


@pytest.mark.parametrize(
    ("content", "message", "options", "times"),
    [
        ("a,b\n1.5,7.5\n2.5,3.5\n", "--column", {"column": "B"}, [3.5, 7.5]),
        ("1.5 7.5\n2.5 3.5\n", "--column", {"column": 1}, [1.5, 2.5]),
        ("start time,stop time\n1.5,2\n2.5,3\n", "--column", {"column": "start_time"}, [1.5, 2.5]),
        ("isi\n0.5\n0.25\n", "--column", {"column": "isi"}, [0.25, 0.5]),
        ("3,15\n3,27\n7,11\n", "--decimal comma", {"decimal": "comma"}, [3.15, 3.27, 7.11]),
        ("3,15\n3,27\n7,11\n", "--delimiter", {"column": 2}, [11, 15, 27]),
        ("1,5\n2,25\n3,125\n", "--decimal comma", {"decimal": "comma"}, [1.5, 2.25, 3.125]),
        ("0.1, 0.2,\n0.3, 0.4,\n0.5\n", "--layout", {"layout": "flat"}, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("day,time\n1,10:00:00\n2,09:00:00\n", "--column", {"column": "time"}, [32400, 36000]),
        ("time\n1,200\n5,300\n", "--decimal", {"decimal": "point"}, [1200, 5300]),
        ("id;time\n1;850\n2;1.200\n", "--decimal", {"decimal": "comma"}, [850, 1200]),
        ("1.5 2.5 3.5\n4.5\n", "--layout", {"layout": "flat"}, [1.5, 2.5, 3.5, 4.5]),
        ("time\n1.5\nNaN\n2.5\n", "line 3.*NaN.*--skip-invalid", {"skip_invalid": True}, [1.5, 2.5]),
        ("time\n#N/A\n1.5\n2.5\n", "line 2.*#N/A", {"skip_invalid": True}, [1.5, 2.5]),
        ("time\nabout 1\n1.5\n2.5\n", "line 2.*about 1", {"skip_invalid": True}, [1.5, 2.5]),
        ("time\n1.5\n1_0\n2.5\n", "line 3", {"skip_invalid": True}, [1.5, 2.5]),
        ("unit,time\nb,\nb,1.5\nb,2.5\n", "line 2.*missing", {"skip_invalid": True}, [1.5, 2.5]),
        ("unit,time\nb,about 1\nb,1.5\nb,2.5\n", "line 2.*about", {"skip_invalid": True}, [1.5, 2.5]),
        ("n,time\n1,1.5\n2,\n3,2.5\n", "line 3.*missing", {"skip_invalid": True}, [1.5, 2.5]),
        ("n,time\n1,1.5\n2,1,75\n3,2.5\n4,3.5\n", "line 3 has 3 cells", {"skip_invalid": True}, [1.5, 2.5, 3.5]),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(read_text, content, message, options, times):
    with pytest.raises(ValueError, match=message):
        read_text(content)
    assert times_of(read_text(content, **options)) == times


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no events"),
        ("time\n\n", "no events"),
        ("# nothing\n", "no events"),
        ("rownames\n1\n2\n3\n", "looks like event times"),
        ("cluster\ttime\n0\t\n1\t\n", 'no events in column "time"'),
        ("time\n1.5\n2,5\n", "decimal point"),
        ("time,unit\n500,ms\n1.5,s\n", "several units"),
        ("time\n1.5\n1e999\n", "line 3"),
        ('time,note\n1.5,"\n2.5,x\n3.5,"\n4.5,y\n', "line 2 opens a quotation"),
        ("spike\n" + "0\n0\n1\n" * 30, "binned"),
        (bytes(range(256)) * 4, "neither text nor a known format"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain xlsx"),
    ],
)
def test_what_is_not_a_list_of_events_is_refused(read_text, content, message):
    with pytest.raises(ValueError, match=message):
        read_text(content)


def test_a_column_of_units_splits_the_events(read_text):
    text = "Cluster ID,time\n10,0.5\n2.0,1.5\n10,2.5\n"
    assert list(units_of(read_text(text)).items()) == [("2", [1.5]), ("10", [0.5, 2.5])]
    assert units_of(read_text(text, unit=10)) == {"10": [0.5, 2.5]}
    assert times_of(read_text(text, unit_column="none")) == [0.5, 1.5, 2.5]
    with pytest.raises(ValueError, match=r'no unit "3"; its units are 2, 10'):
        read_text(text, unit=3)


def test_units_that_are_numbered_within_channels_stay_apart(read_text):
    assert list(read_text("channel,unit,time\n1,1,0.5\n2,1,1.5\n2,2,2.5\n")) == ["1/1", "2/1", "2/2"]
    assert list(read_text("channel,unit,time\n1,7,0.5\n2,8,1.5\n2,9,2.5\n")) == ["7", "8", "9"]


def test_labels_keep_their_text(read_text):
    text = 'unit,time\n#3,0.5\n"a, b",1.5\nMüller,2.5\nMu\u0308ller,3.5\n007,4.5\n'
    found = {unit: sorted(times) for unit, times in units_of(read_text(text)).items()}
    assert found == {"007": [4.5], "#3": [0.5], "a, b": [1.5], "Müller": [2.5, 3.5]}
    russian = "unit,time\nЯ,0.5\n".encode("cp1251")
    assert "--encoding" in read_text(russian).notes[-1]
    assert list(read_text(russian, encoding="cp1251")) == ["Я"]


def test_a_unit_to_each_column_or_row(read_text):
    expected = {"neuron 1": [0.5, 1.5, 2.5], "neuron 2": [0.7], "neuron 3": []}
    assert units_of(read_text("neuron 1,neuron 2,neuron 3\n0.5,0.7,\n1.5,NaN,\n2.5,,\n")) == expected
    assert units_of(read_text("6,191\n0.5,0.7\n1.5,\n", layout="columns")) == {"6": [0.5, 1.5], "191": [0.7]}
    assert units_of(read_text("0.5 1.5 2.5\n0.7\n", layout="rows")) == {"1": [0.5, 1.5, 2.5], "2": [0.7]}
    assert units_of(read_text("a,0.5,1.5\nb,0.7\nc\nd,1\n", layout="rows"))["c"] == []
    assert times_of(read_text("a,b\n0.5,0.7\n1.5,\n", column="b")) == [0.7]


def test_the_unit_of_time(read_text):
    for text in ("time (ms)\n1500\n2500\n", "time_ms\n1500\n2500\n", "time,unit\n1500,ms\n2500,ms\n"):
        train = read_text(text)["events"]
        assert (train.times.tolist(), train.clock.unit) == ([1500, 2500], "ms")
    assert times_of(read_text("1500\n2500\n", time_unit="ms")) == [1.5, 2.5]
    assert times_of(read_text("1500\n3000\n", sample_rate=30000)) == [0.05, 0.1]
    assert read_text("# duration (msec): 1000\n1500\n2500\n")["events"].clock.unit is None


def test_trials_are_counted_only_where_their_times_overlap(read_text):
    assert read_text("trial,time\n1,0.1\n1,0.9\n2,0.2\n2,0.8\n")["events"].trials == 2
    assert read_text("trial,time\n1,0.1\n1,0.9\n2,1.2\n2,1.8\n")["events"].trials == 1


def test_whole_numbers_around_a_comma(read_text):
    assert times_of(read_text("Zeit\n0,5\n1,25\n2,75\n")) == [0.5, 1.25, 2.75]
    assert times_of(read_text("n,Zeit\n0,5\n1,25\n2,75\n")) == [5, 25, 75]
    assert times_of(read_text(lines("{n},{t}", range(100, 800, 100)))) == list(range(100, 800, 100))


def test_what_may_be_misunderstood_earns_a_note(read_text):
    assert "per day" in read_text("Date\n45296.5\n45297.25\n").notes[-1]
    assert "pooled" in read_text("event,time\nlick,0.5\nreward,1.5\n").notes[-1]
    assert "heading or a count" in read_text("7\n" + lines("{t}")).notes[-1]


@pytest.mark.parametrize(
    ("cells", "options", "steps"),
    [
        (["1700000000.000000001", "1700000000.000000004"], {}, 3e-9),
        (["1700000000000000001", "1700000000000000004"], {}, 3),
        (["1700000000000000001", "1700000000000000004"], {"time_unit": "ns"}, 3e-9),
        (["1700000000000001", "1700000000000004"], {"time_unit": "us"}, 3e-6),
        (["1700000000001", "1700000000004"], {"time_unit": "ms"}, 3e-3),
    ],
)
def test_long_numbers_keep_every_digit(read_text, cells, options, steps):
    assert np.diff(read_text("\n".join(cells), **options)["events"].times) == pytest.approx(steps, rel=1e-12)


def test_rows_past_the_first_thousands_are_read_and_checked(read_text):
    times = (np.arange(5000) * 0.37 + 0.01).tolist()
    assert times_of(read_text("n,time\n" + lines("{n},{t}", times))) == times
    assert times_of(read_text(",".join(map(str, times)))) == times_of(read_text(" ".join(map(str, times)))) == times
    column = "time\r\n" + lines("{t}", times)
    assert times_of(read_text(column)) == times_of(read_text(column + "\n# end\n")) == times
    with pytest.raises(ValueError, match=r"line 5002.*1.2.3"):
        read_text(column + "1.2.3\n")
    with pytest.raises(ValueError, match="line 5002"):
        read_text("n,time\n" + lines("{n},{t}", times) + "5001,oops\n")


def test_limits(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_UNITS", 2)
    for content in (b"1.5\n" * 1000, gzip.compress(b"1.5\n" * 1000)):
        with pytest.raises(ValueError, match="limit of 1,000 bytes"):
            read_text(content)
    with pytest.raises(ValueError, match="3 units, and the limit is 2"):
        read_text("unit,time\na,1\nb,2\nc,3\n")


def test_bad_paths_and_options(tmp_path, read_text):
    with pytest.raises(ValueError, match="no such file"):
        bftsym.read(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="a folder without"):
        bftsym.read(tmp_path)
    for options in ({"time_unit": "weeks"}, {"sheet": "a"}, {"encoding": "none"}, {"sample_rate": -1}, {"column": "x"}):
        with pytest.raises(ValueError, match=next(iter(options))[:4]):
            read_text(CLEAN, **options)


@pytest.mark.parametrize("content", [b"x", b"some words ", b" ", "é".encode()])
def test_an_endless_line_is_refused_by_its_first_bytes(read_text, monkeypatch, content):
    monkeypatch.setattr("bftsym.readers.formats.text.LONGEST_LINE", 1000)
    with pytest.raises(ValueError, match="no list of times"):
        read_text(b"time\n" + content * 5000)
    assert len(read_text(" ".join(f"{n}.5" for n in range(5000)))["events"]) == 5000


def test_columns_in_different_units_are_refused(read_text):
    assert list(read_text("d,h,s\n0.5,1.5,2.5\n0.7,1.9,2.8\n", layout="columns")) == ["d", "h", "s"]
    with pytest.raises(ValueError, match="different units"):
        read_text("a (s),b (ms)\n0.5,1.5\n0.7,1.9\n", layout="columns")
