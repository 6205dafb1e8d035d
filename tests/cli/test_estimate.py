import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import bftsym
from bftsym.display import figures, results
from bftsym.display.shown import Shown
from bftsym.readers.clock import Clock

FAST = ["--sigma", "0.1", "--points", "4"]
LABELS = ["=1+1", "+x", "@SUM(A1)", "-2+3", "-1", 'a;=b,"c"', "../up", "\x1b[31m", "g", "h"]


@pytest.fixture
def coal(root):
    return root / "examples/coal.csv"


@pytest.fixture
def units(tmp_path):
    rng = np.random.default_rng(4)
    with (tmp_path / "units.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("unit", "time"), *((u, t) for u in LABELS for t in rng.uniform(0, 20, 150))])
    return tmp_path / "units.csv"


def test_the_summary_and_the_notes(run, root):
    out, err = run(root / "examples/grasshopper.txt", "--time-unit", "us")
    assert "events    929\nwindow    0.00236 to 10.0121 s\n" in out and "clearly not Poisson" in out
    assert "note: no window was given" in err and "refractory" in err
    assert run(root / "examples/grasshopper.txt", "--time-unit=us", "-q", *FAST).err == ""


def test_json_and_csv_hold_what_python_gives(run, run_json, coal):
    options = ["--sigma=0.14", "--start=1851", "--stop=1963", "--at=1900,1860", "--level=0.9", "--trials=2"]
    options += ["--intervals=1851..1885,1905:1963", "--resolution=0.01"]
    fit = bftsym.estimate(
        bftsym.read(coal),
        0.14,
        1851,
        1963,
        [1900, 1860],
        intervals=[[1851, 1885], [1905, 1963]],
        trials=2,
        resolution=0.01,
    )
    document, rows = (
        run_json(coal, *options),
        list(csv.DictReader(io.StringIO(run(coal, *options, "--format=csv").out))),
    )
    for name, values in fit.to_dataframe(0.9).items():
        assert document[name] == [float(row[name]) for row in rows] == values.tolist()
    for name in ("sigma", "log_evidence", "method", "count", "t_start", "t_stop", "trials", "resolution"):
        assert document[name] == getattr(fit, name)
    text = run(coal, *options).out
    assert (
        "tick      0.01" in text
        and "82.1% of it observed, in 2 intervals" in text
        and f"1860  {fit.rate[1]:.5g}" in text
    )


def test_json_has_no_nan(coal):
    fit = bftsym.estimate(bftsym.read(coal), sigma=0.1, points=3)
    fit.rate[:2] = np.nan, np.inf
    text = results.json_object(Shown(fit, Clock()))
    assert json.loads(text)["rate"][:2] == [None, None] and "NaN" not in text


def test_timestamps_as_options_and_in_the_output(run, run_json, tmp_path):
    stamps = np.datetime64("2024-01-01T00:00:10") + np.arange(0, 50_000, 250).astype("m8[ms]")
    (tmp_path / "a.csv").write_text("\n".join(f"{stamp}+02:00" for stamp in stamps))
    (tmp_path / "seen.csv").write_text("start,stop\n2024-01-01 00:00,2024-01-01 00:00:20\n30,50\n")
    options = [
        tmp_path / "a.csv",
        "--sigma=0.1",
        "--intervals",
        tmp_path / "seen.csv",
        "--at",
        "-1,2023-12-31T22:00:40Z",
    ]
    document = run_json(*options)
    assert (document["intervals"], document["t"]) == ([[-10, 10], [30, 50]], [-1, 30])
    assert document["origin"] == "2023-12-31T22:00:10.000000Z"
    assert run(*options, "--format=csv").out.splitlines()[2].startswith("30.0,2023-12-31T22:00:40.000000Z,")


def test_epoch_nanoseconds_keep_their_digits(run_json, tmp_path):
    ticks = np.random.default_rng(5).integers(0, 1000, 200)
    np.save(tmp_path / "near.npy", ticks)
    np.save(tmp_path / "far.npy", ticks + 1_700_000_000 * 10**9)
    options = ["--time-unit=ns", "--sigma=300", "--points=5", "--resolution=0"]
    near = run_json(tmp_path / "near.npy", *options, "--start=0", "--stop=1e-6")
    far = run_json(tmp_path / "far.npy", *options, "--start=1700000000", "--stop=1700000000.000001")
    assert far["rate"] == pytest.approx(near["rate"], rel=1e-9) and far["t_start"] == 1.7e9


def test_every_unit_on_any_number_of_processes(run, run_json, units):
    serial, parallel = (run(units, *FAST, "--format=csv", "--jobs", jobs) for jobs in (1, 2))
    assert serial.out == parallel.out and "10/10" in parallel.err
    cells = {row["unit"] for row in csv.DictReader(io.StringIO(serial.out))}
    assert cells == {"'=1+1", "'+x", "'@SUM(A1)", "'-2+3", *LABELS[4:]}
    everything = run_json(units, *FAST, "--jobs=1")
    assert list(everything) == ["units"] and set(everything["units"]) == set(LABELS)
    assert run_json(units, *FAST, "--unit", "g") == everything["units"]["g"]
    assert list(run_json(units, *FAST, "--unit", "h,g", "--unit=-1", "--jobs=1")["units"]) == ["h", "g", "-1"]
    assert "\x1b" not in run(units, *FAST, "--jobs=1").out


def test_an_empty_unit_is_named_and_the_rest_are_kept(run, tmp_path):
    np.savez(tmp_path / "a.npz", unit1=[], unit2=np.linspace(0, 9, 50), unit3=[1.0, np.nan, 2.0])
    out, err = run(tmp_path / "a.npz", *FAST, "--format=json", "--jobs=1")
    assert list(json.loads(out)["units"]) == ["unit2"] and list(json.loads(out)["failed"]) == ["unit1", "unit3"]
    assert "warning: unit unit1: left out: there are no events" in err
    assert "none of the units" in run(tmp_path / "a.npz", *FAST, "--start=50", "--stop=60", "--jobs=1", status=2).err


def test_filters(run, run_json, tmp_path):
    np.save(tmp_path / "spike_times.npy", np.arange(1500, dtype=np.uint64) * 10)
    np.save(tmp_path / "spike_clusters.npy", np.arange(1500) % 3)
    (tmp_path / "params.py").write_text("sample_rate = 1000\n")
    (tmp_path / "cluster_info.tsv").write_text("cluster_id\tgroup\tisi_viol\n0\tgood\t0.5\n1\tgood\t0.4\n2\tnoise\t\n")
    document = run_json(tmp_path, *FAST, "--quality", "--label=good")
    assert list(document["units"]) == ["1"] and document["units"]["1"]["label"] == "good"
    assert document["excluded"] == {"2": "labelled noise", "0": "ISI violations 0.5 (from the file), not below 0.5"}
    assert "its labels are good, noise" in run(tmp_path, "--label=fine", status=2).err
    assert "never overwritten" in run(tmp_path, "-o", tmp_path / "params.py", status=2).err


def test_files_and_pictures(run, units, tmp_path):
    out = run(units, *FAST, "--unit=g,../up", "--jobs=1", "-o", tmp_path / "r.json", "--plot", tmp_path / "p{unit}.pdf")
    assert out.out.startswith("unit ") and list(json.loads((tmp_path / "r.json").read_text())["units"]) == [
        "g",
        "../up",
    ]
    assert sorted(os.listdir(tmp_path)) == ["p___up.pdf", "pg.pdf", "r.json", "units.csv"]
    assert (tmp_path / "pg.pdf").read_bytes().startswith(b"%PDF")


def test_an_input_is_never_overwritten(run, units, tmp_path):
    before = units.read_bytes()
    (tmp_path / "link.png").symlink_to(units)
    os.link(units, tmp_path / "hard.csv")
    (tmp_path / "seen.csv").write_text("0,5\n")
    for options in (
        ["-o", units],
        ["--plot", tmp_path / "link.png"],
        ["-o", tmp_path / "hard.csv"],
        ["--intervals", tmp_path / "seen.csv", "-o", tmp_path / "seen.csv"],
    ):
        assert "never overwritten" in run(units, *options, status=2).err
    assert units.read_bytes() == before


def test_a_failed_write_leaves_the_old_file(run, coal, tmp_path, monkeypatch):
    def half_written(path, *_):
        path.write_text("half")
        raise OSError("No space left on device")

    monkeypatch.setattr(figures, "save", half_written)
    (tmp_path / "p.png").write_text("old")
    assert "No space" in run(coal, *FAST, "--plot", tmp_path / "p.png", status=2).err
    assert os.listdir(tmp_path) == ["p.png"] and (tmp_path / "p.png").read_text() == "old"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sigma=-1", "sigma must be"),
        ("--sigma=big", "sigma must be"),
        ("--start=1900 --stop=1880", "end after it starts"),
        ("--start=0 --stop=1", "no events lie"),
        ("--start=soon", "neither a number nor a timestamp"),
        ("--at=1900,nan", "outside the window"),
        ("--points=1000000000", "number of output times"),
        ("--intervals=1900", "START..STOP"),
        ("--level=95", "--level"),
        ("--jobs=0", "--jobs"),
        ("--unit=3", "no units"),
        ("--quality", "needs times in seconds"),
        ("--plot=a.doc", "picture's format"),
        ("-o absent/a.csv", "does not exist"),
        ("-o a.xlsx", "writes text, .csv or .json"),
        ("-o a.svg --format=csv --plot=a.svg", "same file"),
    ],
)
def test_bad_input_gets_one_message(run, coal, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    out, err = run(coal, *options.split(), status=2)
    assert (out, err.count("\n"), os.listdir()) == ("", 1, []) and message in err


def test_a_pipe_and_what_is_imported(coal):
    script = (
        "import sys; from bftsym.cli import main; main(['estimate', '-', '--sigma=0.1', '--format=csv', '--points=2']);"
        "print({'sympy', 'pandas', 'matplotlib', 'h5py', 'tqdm'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], input=coal.read_bytes(), capture_output=True, check=True)
    lines = done.stdout.decode().splitlines()
    assert lines[1].startswith("1850.97") and lines[3:] == ["set()"]


def test_compiling_is_announced_once(run, coal, monkeypatch):
    import numba

    from bftsym.api import estimating

    def compiling(*arguments, real=estimating.estimate_rate, **options):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
        return real(*arguments, **options)

    run(coal, *FAST)
    assert "compiling" not in run(coal, *FAST).err
    monkeypatch.setattr(estimating, "estimate_rate", compiling)
    assert run(coal, *FAST).err.count("note: compiling") == 1


@pytest.mark.parametrize(
    ("name", "options", "count", "window"),
    [
        ("A8604-211122.nwb", ["--unit=206"], 5644, (0, 1087.5289)),
        ("grasshopper_spike_times1.txt", ["--time-unit=us"], 929, (0.00236, 10.0121)),
        ("coal.csv", [], 191, (1850.974, 1965.136)),
        ("sample_comcat_catalog.csv", [], 829, (-55.148, 605043.594)),
        ("chandra_test.fits", [], 4612, (339469168.431, 339469168.431 + 945.336)),
    ],
)
def test_real_files_give_their_count_and_window(run_json, shared, name, options, count, window):
    document = run_json(shared / "data" / name, *options)
    assert document["count"] == count
    assert (document["t_start"], document["t_stop"]) == pytest.approx(window, abs=5e-4, rel=0)


@pytest.mark.parametrize("name", ["steady neuron", "bursty neuron", "coal", "coal with a gap", "aftershocks"])
def test_real_files_give_the_reference_posteriors(run_json, shared, name):
    case = json.loads((shared / "reference/posteriors.json").read_text())[name]
    file, _, detail = case["source"].partition(", ")
    options = [f"--sigma={case['sigma']}", f"--start={case['t_start']}", f"--stop={case['t_stop']}"]
    options += ["--at", ",".join(map(str, case["t"])), *([f"--{detail.replace(' ', '=')}"] * ("unit" in detail))]
    if "intervals" in case:
        options += ["--intervals", ",".join(f"{start}..{stop}" for start, stop in case["intervals"])]
    document, sd = run_json(shared / "data" / file, *options), np.sqrt(case["variance"])
    assert document["count"] == case["count"]
    assert np.abs((np.array(document["mean"]) - case["mean"]) / sd).max() < 1e-3
    assert document["variance"] == pytest.approx(case["variance"], rel=1e-3)
    assert np.abs((np.log(document["low"]) - case["log_rate_2.5%"]) / sd).max() < 1e-2
