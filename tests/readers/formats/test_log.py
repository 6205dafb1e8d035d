from datetime import datetime, timedelta

import numpy as np
import pytest

SECONDS = np.cumsum(np.random.default_rng(0).integers(1, 60_000, 60))
MOMENTS = [datetime(2031, 3, 1) + timedelta(seconds=int(second)) for second in SECONDS]
MESSAGES = ["cache warmed", 'said "no, thanks"; 3 tries, 2.5 s', "west wing\tat 10:00:00 [main]", "it's 404", '"open']
FORMS = [
    "%Y-%m-%d %H:%M:%S INFO {}",
    "%Y-%m-%d %H:%M:%S {}",
    "%Y-%m-%d %H:%M:%S,000 - app - {}",
    "%Y-%m-%dT%H:%M:%S.000+02:00 box app[7]: {}",
    "%Y-%m-%d %H:%M:%S.000 | INFO | {}",
    "%Y/%m/%d %H:%M:%S [error] 7#7: {}",
    "%b %e %H:%M:%S box app[7]: {}",
    "%m-%d %H:%M:%S.000  123  456 I tag: {}",
    "<34>1 %Y-%m-%dT%H:%M:%SZ box {}",
    "INFO %Y-%m-%d %H:%M:%S {}",
    "[%Y-%m-%d %H:%M:%S] {}",
    "[%a %b %d %H:%M:%S.000000 %Y] [core:error] {}",
    '192.0.2.%-d - - [%d/%b/%Y:%H:%M:%S +0000] "GET /a HTTP/1.1" 200 %j "{}"',
    "level=info ts=%Y-%m-%dT%H:%M:%SZ took %j {}",
    "[%Y-%m-%d %H:%M:%S],a,b",
    "worker-%-d [pool] [%Y-%m-%dT%H:%M:%SZ] {}",
]


def log(form, moments=MOMENTS):
    return [moment.strftime(form).format(MESSAGES[n % 5]) + "\n" for n, moment in enumerate(moments)]


@pytest.mark.parametrize("form", FORMS)
def test_each_stamped_line_is_one_event(read_text, form):
    lines = log(form)
    lines[7:7] = ["Traceback (most recent call last):\n", '  File "a.py", line 3\n', "\n"]
    recording = read_text("".join(["-- Logs begin --\n", *lines]))
    assert recording["events"].times.tolist() == (SECONDS - SECONDS[0]).tolist() and not recording.warnings


@pytest.mark.parametrize("form", [FORMS[1], FORMS[6], FORMS[12], FORMS[13], FORMS[15]])
def test_a_long_log_reads_as_a_short_one(read_text, monkeypatch, form):
    monkeypatch.setattr("bftsym.readers.formats.log.FEWEST_PACKED_CELLS", 10)
    lines = log(form)
    lines[7:7] = ["  at line 3\n"]
    lines[20] = log(form.replace("%S", "%S.0"))[19]
    assert read_text("".join(lines).replace("\n", "\r\n"))["events"].times.tolist() == (SECONDS - SECONDS[0]).tolist()


def test_seconds_in_brackets_and_other_spellings(read_text):
    assert read_text("[    0.500000] boot\n[   12.250000] usb 1-1, new\n")["events"].times.tolist() == [0.5, 12.25]
    recording = read_text("".join(log("%Y:%j-%H%M%S {}")), date_format="%Y:%j-%H%M%S")
    assert recording["events"].times.tolist() == (SECONDS - SECONDS[0]).tolist()


def test_a_line_in_another_spelling_is_a_warning(read_text):
    with pytest.warns(UserWarning, match="line 61"):
        read_text("".join([*log(FORMS[0]), "2031_04_09 10:00:00 INFO late\n"]))


def test_tables_stay_tables(read_text):
    for header, form in (("time,unit,note\n", "%F %T,a,see [%F %T]"), ("time unit\n", "%FT%T aa")):
        assert [len(train) for train in read_text(header + "".join(log(form))).values()] == [60]
    assert list(read_text("".join(log("%FT%T north")), unit_column=2)) == ["north"]
    with pytest.raises(ValueError, match=r"it is a log.*leave out --column"):
        read_text("".join(log(FORMS[0])), column=3)


def test_colours_and_fixed_spaces(read_text):
    lines = log("\x1b[32m%b %d %T\x1b[0m {}")
    lines[3] = lines[3].replace(" ", "\u00a0")
    assert len(read_text("".join(lines))["events"]) == 60


def test_offsets_that_begin_late_are_not_dropped(read_text):
    stamps = (datetime(2021, 1, 1) + timedelta(seconds=977 * line) for line in range(600))
    text = "".join(f"{stamp}{' +0500' * (line > 450)} GET /a\n" for line, stamp in enumerate(stamps))
    with pytest.raises(ValueError, match="line 452: from here on timestamps have an offset"):
        read_text(text)
