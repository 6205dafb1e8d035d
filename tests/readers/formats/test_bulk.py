"""A long file through the compiled parser gives what the walk from line to line gives."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from bftsym.readers.formats import bulk
from bftsym.readers.tables import scanning

TIMES = np.cumsum(np.random.default_rng(0).exponential(900, 1500))
PLAIN = {
    "one column": ("time", "{t!r}"),
    "labels": ("unit,time,size", "u{u},{t:.3f},{u}"),
    "padded and quoted": ("unit,time", '"a, {u}", {t:.4f} \r'),
    "decimal commas": ("unit;time;", "{u};{comma};"),
    "aligned": ("# unit time", "  {u}   {t:14.5f}"),
    "seconds since 1970": ("time", "19{t:018.9f}"),
    "nanoseconds": ("time", "17000000000{t:08.0f}"),
    "iso": ("time\tsize", "{m:%FT%T.%f}Z\t{u}"),
    "offsets": ("time", "{m:%F %T}+0{u}:00"),
    "twelve hours": ("size,time", "{u},{m:%m/%d/%Y %I:%M:%S %p}"),
    "minutes": ("time", "{m:%d.%m.%Y %H:%M}"),
    "apache": ("time", "{m:%d/%b/%Y:%T} +0100"),
    "date and time": ("date,time", "{m:%d/%m/%Y,%T}"),
    "spaces within the timestamp": ("time unit", "{m:%F %T} {u}"),
    "dates": ("date", "{m:%d %b %Y}"),
    "elapsed": ("time", "{n}:{m:%M:%S.%f}"),
    "trials": ("trial,time,side", "{u},{t:.2f},s{u}"),
    "counts": ("time,count", "{n},{gappy}"),
    "whole counts": ("time count", "{n} {u}"),
    "samples": ("unit;time", "{u};{t:.0f}"),
    "seconds since 1970, unevenly long": ("time", "19{t:012.3f}{n}"),
}


def text_of(header, template):
    rows = [
        template.format(
            t=t,
            n=n,
            u=n % 3,
            comma=f"{t:.4f}".replace(".", ","),
            m=datetime(2031, 3, 1) + timedelta(seconds=t),
            gappy=n % 7 or "",
        )
        for n, t in enumerate(TIMES.tolist())
    ]
    return [header, *rows]


def assert_alike(read_text, monkeypatch, lines, compiled):
    walked = read_text("\n".join(lines))
    monkeypatch.setattr(bulk, "FEWEST_BULK_BYTES", 0)
    if compiled:
        monkeypatch.setattr("bftsym.readers.formats.text.suppress", lambda _: monkeypatch.context())
        assert bulk.Bulk.of("\n".join(lines).encode(), ",")
    parsed = read_text("\n".join(lines))
    assert (list(parsed), parsed.notes) == (list(walked), walked.notes)
    for ours, theirs in zip(parsed.values(), walked.values(), strict=True):
        np.testing.assert_allclose(ours.times, theirs.times, rtol=3e-16)
        assert (ours.clock, ours.trials, repr(ours)) == (theirs.clock, theirs.trials, repr(theirs))


@pytest.mark.parametrize("name", PLAIN)
def test_plain_rows(read_text, monkeypatch, name):
    assert_alike(read_text, monkeypatch, text_of(*PLAIN[name]), compiled=True)


@pytest.mark.parametrize("line", ["#u1,5.5,1", "unit,time,size", "u1,5.5", ",,", 'u1,"1,234.5",1', "u1,5.5,1,,"])
def test_an_irregular_line_in_the_middle(read_text, monkeypatch, line):
    lines = text_of(*PLAIN["labels"])
    assert_alike(read_text, monkeypatch, [*lines[:1300], line, *lines[1300:], "Total,9,9"], compiled=False)


@pytest.mark.parametrize("label", ["07", " 07", '"07"', "0x7", "+7", "-0", "7.5", "a", "", "99999999999"])
def test_a_label_among_integers_keeps_its_spelling(read_text, monkeypatch, label):
    lines = text_of(*PLAIN["samples"])
    assert_alike(read_text, monkeypatch, [*lines[:1300], f"{label};5", *lines[1300:]], compiled=True)


@pytest.mark.parametrize("cell", ["19000000015", "19000000015.5", "1900000001", "0190000001.5", "1900000001.5e0"])
def test_a_large_time_in_another_form_keeps_its_value(read_text, monkeypatch, cell):
    lines = text_of(*PLAIN["seconds since 1970, unevenly long"])
    assert_alike(read_text, monkeypatch, [*lines[:1300], cell, *lines[1300:]], compiled=True)


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_a_search_misses_nothing_between_blocks(monkeypatch, size):
    monkeypatch.setattr(scanning, "BLOCK_BYTES", size)
    data = b"ab\ncd\n\nefg#h\nz"
    assert scanning.bytes_among(b"a#z%h", data, 1, len(data) - 1) == set(b"#h")
    assert scanning.places_of("\n", data).tolist() == [2, 5, 6, 12]
    found = [bytes(own) for block in scanning.triples(data, 1, 13) for own in zip(*block, strict=True)]
    assert found == [data[first : first + 3] for first in range(1, 11)]


@pytest.mark.parametrize("line", ["u1,nan,1", "u1,,1", "u1,5,5,1", "u1,0x10,1"])
def test_a_fault_in_the_middle_names_its_line(read_text, monkeypatch, line):
    monkeypatch.setattr(bulk, "FEWEST_BULK_BYTES", 0)
    lines = text_of(*PLAIN["labels"])
    with pytest.raises(ValueError, match="line 1301"):
        read_text("\n".join([*lines[:1300], line, *lines[1300:]]))
