"""FDSN text, ZMAP and QuakeML."""

from datetime import datetime, timedelta

import numpy as np
import pytest

SECONDS = np.r_[0, np.sort(np.random.default_rng(0).integers(0, 4 * 86400, 39))] * 1.25
MOMENTS = [datetime(2030, 12, 29, 4) + timedelta(seconds=second) for second in SECONDS]
SIZES = [1.5, 2.5] * 20
FDSN = "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|MagAuthor|EventLocationName\n"


def fdsn(tails, header=FDSN):
    rows = enumerate(zip(MOMENTS, SIZES, strict=True))
    return header + "".join(f"{n}|{at:%FT%T.%f}|10.2|20.3|2.6||ML|{size}|{tails[n % 4]}\n" for n, (at, size) in rows)


def zmap(year, form="{}", gap="\t", more=()):
    rows = (
        (20.3, 10.2, year(at), at.month, at.day, size, 2.6, at.hour, at.minute, at.second + at.microsecond / 1e6, *more)
        for at, size in zip(MOMENTS, SIZES, strict=True)
    )
    return "".join(gap.join(map(form.format, row)) + "\n" for row in rows)


def decimal_year(at):
    return at.year + (at - datetime(at.year, 1, 1)) / timedelta(365)


def quakeml():
    origin = '<origin publicID="{}"><time><value>{:%FT%T.%f}Z</value></time><depth><value>2600</value></depth></origin>'
    events = [
        f"<event><preferredOriginID>b</preferredOriginID>{origin.format('a', MOMENTS[0])}{origin.format('b', at)}"
        f"<magnitude><mag><value>{size}</value></mag></magnitude></event>"
        for at, size in zip(MOMENTS, SIZES, strict=True)
    ]
    events.append(f"<event><type>not existing</type>{origin.format('a', MOMENTS[3])}</event>")
    spaces = 'xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"'
    body = f"<eventParameters>{''.join(events)}</eventParameters>"
    return f'<?xml version="1.0"?>\n<q:quakeml {spaces}>{body}</q:quakeml>'


@pytest.mark.parametrize(
    "text",
    [
        fdsn(["|"] * 4),
        fdsn(["|", "XX|", "XX|", "XX|NORTH BASIN, NOWHERE"], FDSN.replace("|", " | ")),
        zmap(decimal_year),
        zmap(lambda at: round(decimal_year(at), 2), "{:.7e}", "   "),
        zmap(lambda at: at.year, more=(0.5, np.nan, 0.1)),
        quakeml(),
    ],
    ids=range(6),
)
def test_each_earthquake_at_its_time(read_text, text):
    assert read_text(text)["events"].times == pytest.approx(SECONDS, abs=1e-5)
    assert len(read_text(text, where="magnitude >= 2 and depth < 3")["events"]) == 20


def test_catalogues_that_are_cut_short(read_text):
    with pytest.raises(ValueError, match="not valid XML"):
        read_text(quakeml()[:-40])
    with pytest.raises(ValueError, match="starts as a ZMAP catalogue"):
        read_text(zmap(decimal_year) * 11 + "20.3\t10.2\n")
