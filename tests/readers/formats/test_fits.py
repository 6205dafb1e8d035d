import numpy as np
import pytest
from astropy.io import fits

import bftsym

TIMES = np.array([1.0, 2.5, 4.0, 7.0, 9.0])


def table(name, columns, **keys):
    made = fits.BinTableHDU.from_columns([fits.Column(n, "D", array=v) for n, v in columns.items()], name=name)
    made.header.update(keys)
    return made


def gti(pairs, name="GTI", **keys):
    return table(name, dict(zip(("START", "STOP"), np.transpose(pairs), strict=True)), **keys)


@pytest.fixture
def read_fits(tmp_path):
    def read(*tables, name="a.fits", **options):
        fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(tmp_path / name, overwrite=True)
        return bftsym.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("name", ["a.fits", "a.evt.gz"])
def test_good_times_and_the_frame_time_reach_the_fit(read_fits, name):
    events = table("EVENTS", {"time": TIMES + 3e8}, TSTART=0, TSTOP=4e8, TIMEDEL=0.5)
    fit = bftsym.estimate(read_fits(events, gti(np.array([[0, 3], [6, 9]]) + 3e8), name=name), sigma=0.1, points=3)
    assert (fit.count, fit.resolution, fit.time_unit) == (4, 0.5, "s")
    assert (fit.intervals - 3e8).tolist() == [[0, 3], [6, 9]]


def test_the_header_gives_the_window_where_there_are_no_good_times(read_fits):
    train = read_fits(table("EVENTS", {"TIME": TIMES}, TSTARTI=0, TSTARTF=0.5, TSTOP=10, TIMEUNIT="d"))["events"]
    assert train.window == (43200, 864000) and train.times[0] == 86400


@pytest.mark.parametrize("keys", [{"TIMEZERO": 100.5}, {"TIMEZERI": 100, "TIMEZERF": 0.5}, {"TIMEOFFS": 100.5}])
def test_the_zero_point_moves_events_and_good_times(read_fits, keys):
    train = read_fits(table("EVENTS", {"TIME": TIMES}, **keys), gti([[0, 10]], **keys))["events"]
    assert (train.times[0], train.intervals.tolist()) == (101.5, [[100.5, 110.5]])


def test_good_times_that_are_absolute_already_stay_put(read_fits):
    train = read_fits(table("EVENTS", {"TIME": TIMES}, TIMEZERO=100.0), gti([[100, 110]]))["events"]
    assert (train.times[0], train.intervals.tolist()) == (101, [[100, 110]])
    train = read_fits(table("EVENTS", {"TIME": TIMES}, TIMEZERO=100.0), gti([[0, 10]]))["events"]
    assert train.intervals.tolist() == [[100, 110]]
    assert read_fits(table("EVENTS", {"TIME": TIMES}, TIMEZERO=100.0, TSTART=100, TSTOP=110))["events"].window == (
        100,
        110,
    )


def test_a_stamp_at_the_start_of_its_frame_is_centred(read_fits):
    train = read_fits(table("EVENTS", {"TIME": TIMES}, TIMEDEL=0.5, TIMEPIXR=0.0), gti([[0, 9]]))["events"]
    assert train.times.tolist() == [1.25, 2.75, 4.25, 7.25, 9]


def test_each_chip_with_events_must_be_good(read_fits):
    chips = [gti([[0, 8]], CCD_ID=7), gti([[1, 10]], CCD_ID=6), gti([[4, 5]], CCD_ID=2)]
    recording = read_fits(table("EVENTS", {"TIME": TIMES, "ccd_id": [7, 7, 6, 7, 6]}), *chips, unit_column="CCD_ID")
    assert recording[6].times.tolist() == [4, 9] and recording[6].intervals.tolist() == [[1, 8]]


def test_refusals(read_fits, tmp_path):
    with pytest.raises(ValueError, match="binned light curve"):
        read_fits(table("RATE", {"TIME": TIMES, "FLUX": TIMES}))
    with pytest.raises(ValueError, match="--sheet"):
        read_fits(table("A", {"TIME": TIMES}), table("B", {"TIME": TIMES}))
    read_fits(table("EVENTS", {"TIME": np.arange(2000.0)}), gti([[0, 9]]))
    (tmp_path / "a.fits").write_bytes((tmp_path / "a.fits").read_bytes()[:10_000])
    with pytest.raises(ValueError, match="cut short"):
        bftsym.read(tmp_path / "a.fits")
