import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest

import bftsym
from bftsym.api.workers import Failure, on_processes
from bftsym.cli import main
from bftsym.readers.quality import isi_violations, presence_ratio

RNG = np.random.default_rng(2)
UNITS = {name: RNG.uniform(0, 20, 200 + 20 * index) for index, name in enumerate("fedcba")}
OPTIONS = {"sigma": 0.1, "t_start": 0, "t_stop": 20, "points": 9}


@pytest.fixture(scope="module")
def serial():
    return bftsym.estimate_many(UNITS, **OPTIONS).to_dataframe()


def test_each_unit_gets_what_estimate_gives(serial):
    assert serial.unit.unique().tolist() == list(UNITS)
    assert serial[serial.unit == "c"].rate.tolist() == bftsym.estimate(UNITS["c"], **OPTIONS).rate.tolist()


def test_tables_of_events_and_of_units(serial):
    long = pd.DataFrame([(unit, t) for unit in UNITS for t in UNITS[unit]], columns=["unit", "time"])
    wide = pd.DataFrame({"spike_times": list(UNITS.values())}, index=list(UNITS))
    for units in (long, wide, long.groupby("unit").time.apply(list)):
        assert bftsym.estimate_many(units, **OPTIONS)["c"].rate.tolist() == serial[serial.unit == "c"].rate.tolist()


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))]
)
def test_executors_give_the_serial_result(serial, pool):
    with pool(2) as executor:
        assert bftsym.estimate_many(UNITS, executor, **OPTIONS).to_dataframe().equals(serial)


def test_a_failing_unit_is_named_and_the_rest_are_kept():
    units = {"empty": [], "good": UNITS["a"], "nan": [1.0, np.nan], "words": ["x"]}
    with pytest.warns(UserWarning, match="is left out") as caught:
        fits = bftsym.estimate_many(units, **OPTIONS)
    assert list(fits) == ["good"] and list(fits.failed) == ["empty", "nan", "words"]
    assert "unit empty is left out: there are no events" in str(caught[0].message)
    assert repr(fits) == "<Fits of 1 unit: good; failed: empty, nan, words>"


def test_what_is_wrong_for_every_unit_is_raised_once():
    for units, options in ((UNITS, {"sigma": -1}), (UNITS, {"t_start": 3, "t_stop": 2}), (UNITS["a"], {})):
        with pytest.raises(ValueError, match=r"sigma must|window must|for one unit"):
            bftsym.estimate_many(units, **options)


def test_the_quality_metrics():
    poisson = np.sort(np.random.default_rng(0).uniform(0, 1000, 20_000))
    assert isi_violations(poisson, 1000) == pytest.approx(0.5, abs=0.06)  # no refractory period at all
    assert isi_violations(np.array([0, 0.001, 1, 2]), 2.4) == pytest.approx(1 * 2.4 / (2 * 0.0015 * 16))
    assert presence_ratio(poisson[poisson < 600], np.array([[0, 1000.0]])) == 0.6
    assert presence_ratio(poisson[(poisson < 100) | (poisson > 900)], np.array([[0, 100.0], [900, 1000]])) == 1


def test_the_quality_filter():
    steady = np.arange(0.01, 20, 0.05)
    units = {"good": steady, "doubled": np.r_[steady, steady[::4] + 0.001], "lost": steady[:300]}
    fits = bftsym.estimate_many(units, quality=True, **OPTIONS)
    assert list(fits) == ["good"]
    assert fits.excluded["doubled"].startswith("ISI violations 2.67") and "ratio 0.75" in fits.excluded["lost"]


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return "again"


def test_a_lost_process_costs_only_the_task_that_kills_it(tmp_path):
    tasks = {n: partial(int, n) for n in range(8)}
    tasks |= {2: partial(die_once, tmp_path / "died"), 5: partial(os._exit, 1)}
    outcomes = dict(on_processes(tasks, 2))
    assert isinstance(outcomes.pop(5), Failure)
    assert outcomes == {0: 0, 1: 1, 2: "again", 3: 3, 4: 4, 6: 6, 7: 7}


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        yield client


def test_the_command_on_a_dask_cluster(client, tmp_path, capsys):
    np.savez(tmp_path / "a.npz", **{f"unit{n}": times for n, times in enumerate([*UNITS.values(), []])})
    command = ["estimate", str(tmp_path / "a.npz"), "--sigma=0.1", "--points=9", "--format=json"]
    assert main([*command, "--jobs=1"]) == 0
    expected = capsys.readouterr().out
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == expected and '"failed": {"unit6"' in expected


def test_series_with_a_formula_on_a_dask_cluster(client):
    units, options = dict(enumerate(np.random.default_rng(0).poisson(4, (2, 50)))), {"likelihood": "y*s - exp(s)"}
    there, here = (bftsym.estimate_many(units, executor, **options) for executor in (client, None))
    assert all(np.array_equal(there[name].interval(), here[name].interval()) for name in units)


def test_dask_gives_the_serial_result_when_a_worker_is_lost(client, serial, tmp_path):
    from distributed import WorkerPlugin

    marker = str(tmp_path / "died")

    class DieOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if start == "executing" and not os.path.exists(marker):
                os.mkdir(marker)
                os._exit(1)

    assert bftsym.estimate_many(UNITS, client.get_executor(), **OPTIONS).to_dataframe().equals(serial)
    client.register_plugin(DieOnce())
    assert bftsym.estimate_many(UNITS, client, **OPTIONS).to_dataframe().equals(serial)
    assert os.path.exists(marker)
