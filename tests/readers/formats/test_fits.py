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


def events_in(values, kind="D", **column):
    return fits.BinTableHDU.from_columns([fits.Column("TIME", kind, array=values, **column)], name="EVENTS")


@pytest.mark.parametrize(
    ("unit", "seconds"), [("10**-3 s", 1e-3), ("ms", 1e-3), ("Ms", 1e6), ("ks", 1e3), ("d", 86400), ("SECONDS", 1)]
)
def test_units_of_time(read_fits, unit, seconds):
    assert read_fits(events_in(TIMES, unit=unit))["events"].times == pytest.approx(TIMES * seconds)


def test_a_unit_that_is_no_time(read_fits):
    with pytest.raises(ValueError, match="no unit of time"):
        read_fits(events_in(TIMES, unit="m/s"))


def test_nulls_are_left_out(read_fits):
    unsigned = events_in(np.uint16([1, 65535, 3]), "I", bzero=32768, null=32767)
    for events in (events_in([1, -99, 3], "J", null=-99), events_in([1, np.nan, 3]), unsigned):
        recording = read_fits(events)
        assert recording["events"].times.tolist() == [1, 3] and "1 row with a masked time" in recording.notes[0]


@pytest.mark.parametrize("keys", [{"DTCOR": 0.8}, {"DEADC": 0.8}, {"LIVETIME": 8.0, "ONTIME": 10.0}])
def test_the_rate_per_live_time_is_offered(read_fits, keys):
    events = table("EVENTS", {"TIME": TIMES}, **keys)
    assert "--live-time" in read_fits(events).notes[0] and "per live time" in read_fits(events, live_time=True).notes[0]
    plain, live = (bftsym.estimate(read_fits(events, live_time=asked), 0.1, points=3) for asked in (False, True))
    assert live.rate == pytest.approx(plain.rate / 0.8, rel=1e-3)


def test_an_energy_band(read_fits):
    events = table("EVENTS", {"TIME": TIMES, "ENERGY": [1, 5, 9, 5, 1]})
    assert read_fits(events, where="2 < energy < 7")["events"].times.tolist() == [2.5, 7]


def test_order_is_promised_within_each_chip_only(read_fits):
    columns = {"TIME": [1, 5, 9, 2, 6, 8]}
    assert read_fits(table("EVENTS", columns))["events"].ordered
    assert not read_fits(table("EVENTS", {**columns, "CCDNR": [1, 1, 1, 2, 2, 2]}))["events"].ordered


COUNTS, SHARE, MIDDLES = np.array([7.0, 0, np.nan, 12, 5]), np.array([1, 0.5, 0, 0.83, 1]), np.arange(5) * 10.0 + 5
RATES = np.float32(COUNTS / np.maximum(10 * SHARE, 1))


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"TIME": MIDDLES, "COUNTS": COUNTS, "FRACEXP": SHARE}, {}),
        ({"TIME": MIDDLES, "RATE": RATES, "FRACEXP": SHARE}, {"TIMEDEL": 10}),
        ({"TIME": MIDDLES - 105, "RATE1": RATES, "FRACEXP": SHARE}, {"TIMEDEL": 10, "TIMEPIXR": 0, "TIMEZERO": 100}),
        ({"RATE": RATES, "FRACEXP": SHARE}, {"TIMEDEL": 10, "TIMEZERO": 5}),
        ({"TIME": MIDDLES, "TIMEDEL": [10] * 5, "COUNTS": COUNTS, "EXPOSURE": 10 * SHARE, "NET_RATE": -RATES}, {}),
    ],
)
def test_light_curves(read_fits, seen, columns, keys):
    settled = seen(read_fits(table("RATE", columns, **keys)))
    np.testing.assert_array_equal(settled.bins.counts, COUNTS)
    assert settled.intervals.tolist() == [[0, 20], [30, 50]] and settled.bins.exposure == pytest.approx(10 * SHARE)


def test_a_light_curves_live_time_from_its_errors_or_good_times(read_fits):
    counts = np.array([7.0, 3, 9, 12, 5])
    corrected = table("RATE", {"TIME": MIDDLES, "RATE": counts / 7.7, "ERROR": counts**0.5 / 7.7})
    assert read_fits(corrected)["events"].bins.exposure == pytest.approx(7.7)
    raw = table("RATE", {"TIME": MIDDLES, "COUNTS": [7, 3, 0, 12, 5]})
    assert read_fits(raw, gti([[0, 15], [32, 50]]))["events"].bins.exposure.tolist() == [10, 5, 0, 8, 10]
    assert list(read_fits(table("RATE", {"TIME": MIDDLES, "RATE1": counts, "RATE2": counts}))) == ["RATE1", "RATE2"]


@pytest.mark.parametrize(
    ("rates", "keys"),
    [([1, 2, 3, 4, 5], {"HDUCLAS2": "NET"}), ([1] * 5, {"BACKAPP": True}), ([1, -1, 1, 1, 1], {}), ([0.137] * 5, {})],
)
def test_a_subtracted_background_stops(read_fits, rates, keys):
    with pytest.raises(ValueError, match=r"background was subtracted.*no longer counts"):
        read_fits(table("RATE", {"TIME": MIDDLES, "RATE": rates}, **keys))
