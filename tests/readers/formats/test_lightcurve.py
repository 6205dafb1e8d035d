"""A light curve's own marks: units, live times, corrections and vectors."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import bftsym

COUNTS = np.random.default_rng(0).poisson(20, 24)
TIME = 2.0 * np.arange(24) + 1
DEAD = np.linspace(0.6, 0.9, 24)


@pytest.fixture
def read_curve(tmp_path):
    def read(columns, keys, units=None, **options):
        part = fits.table_to_hdu(Table({"TIME": TIME} | columns, units=units))
        part.header.update({"EXTNAME": "RATE", **keys})
        fits.HDUList([fits.PrimaryHDU(), part]).writeto(tmp_path / "a.lc", overwrite=True)
        return bftsym.read(tmp_path / "a.lc", **options)

    return read


def assert_bins(train, live_times, counts=COUNTS):
    assert train.bins.counts.tolist() == counts.tolist()
    assert train.bins.live_times * train.live == pytest.approx(live_times)


@pytest.mark.parametrize(
    ("columns", "keys", "units", "live_times"),
    [
        ({"COUNTS": COUNTS / 2}, {}, {"COUNTS": "count/s"}, 2),
        ({"RATE": COUNTS}, {}, {"RATE": "count"}, 2),
        ({"COUNTS": COUNTS}, {"DELTIME": 0.5}, {}, 0.5),
        ({"COUNTS": COUNTS}, {"TIMEDEL": 2.0}, {"TIME": "d"}, 172800),
        ({"COUNTS": COUNTS}, {"TIMEDEL": 172800.0}, {"TIME": "d"}, 172800),
        ({"RATE": COUNTS / 2 / 0.5}, {"VIGNET": 0.5, "VIGNAPP": True}, {}, 1),
        ({"RATE": COUNTS / 2}, {"VIGNET": 0.5, "VIGNAPP": False}, {}, 2),
    ],
)
def test_units_and_widths(read_curve, columns, keys, units, live_times):
    assert_bins(read_curve(columns, keys, units)["events"], live_times)


@pytest.mark.parametrize(
    ("columns", "keys", "live_times"),
    [
        ({"RATE": COUNTS / 2 / 0.8}, {"DEADC": 0.8, "DEADAPP": True}, 1.6),
        ({"RATE": COUNTS / 2 / 0.8}, {"DEADC": 0.8}, 1.6),
        ({"RATE": COUNTS / 2 / 0.5}, {"DEADC": 0.5, "DEADAPP": True}, 1),
        ({"COUNTS": COUNTS / 0.8}, {"DEADC": 0.8, "DEADAPP": True}, 1.6),
        ({"RATE": COUNTS / 2}, {"DEADC": 0.8, "DEADAPP": False}, 1.6),
        ({"COUNTS": COUNTS, "DEADC": DEAD}, {}, 2 * DEAD),
        ({"RATE": COUNTS / 2 / DEAD, "DEADC": DEAD}, {"DEADAPP": True}, 2 * DEAD),
    ],
)
def test_dead_time_is_taken_out_once(read_curve, columns, keys, live_times):
    assert_bins(read_curve(columns, keys, live_time=True)["events"], live_times)


@pytest.mark.parametrize(("name", "values"), [("COUNTS", np.c_[COUNTS, COUNTS]), ("RATE", np.c_[COUNTS / 2, COUNTS])])
def test_each_band_has_its_own_exposure(read_curve, name, values):
    for column, factor in (("FRACEXP", 1), ("EXPOSURE", 2)):
        recording = read_curve({name: values, column: factor * np.tile([1, 0.5], (24, 1))}, {})
        assert_bins(recording[f"{name}/1"], 2)
        assert_bins(recording[f"{name}/2"], 1)


@pytest.mark.parametrize("keys", [{"TIMEDEL": 2.0}, {"TIMEDEL": 16.0}, {"TIMEDEL": 16.0, "1CDLT2": 2.0}])
def test_a_vector_that_runs_over_time(read_curve, keys):
    keys = {"1CTYP2": "TIME", "TIMEPIXR": 0, **keys}
    train = read_curve({"TIME": [0, 16, 32], "COUNTS": COUNTS.reshape(3, 8)}, keys)["events"]
    assert_bins(train, 2)
    assert train.times.tolist() == TIME.tolist()
    bands = np.stack([COUNTS.reshape(3, 8), 2 * COUNTS.reshape(3, 8)], axis=1)
    assert_bins(read_curve({"TIME": [0, 16, 32], "COUNTS": bands}, keys)["COUNTS/2"], 2, 2 * COUNTS)


def test_a_series_of_spectra_with_an_empty_bin(read_curve):
    starts, stops = np.insert(TIME, 5, TIME[5]), np.insert(TIME + 2, 5, TIME[5])
    counts = np.insert(np.c_[COUNTS, COUNTS], 5, 0, axis=0)
    columns = {"TIME": starts, "ENDTIME": stops, "COUNTS": counts, "EXPOSURE": 0.9 * (stops - starts)}
    train = read_curve(columns | {"QUALITY": np.arange(25) // 24}, {})["COUNTS/1"]
    assert_bins(train, 1.8, COUNTS[:-1])
    assert train.bins.spans[0].tolist() == [1, 3]
