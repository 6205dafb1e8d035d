import numpy as np
import pytest

from bftsym import simulate
from bftsym.api.reading import read
from bftsym.cli import main

COMMAND = ["simulate", "--sigma", "0.1", "--rate", "5", "--duration", "40"]


def test_the_files_hold_the_same_record_as_the_function(tmp_path, capsys):
    events, truth = tmp_path / "events.txt", tmp_path / "truth.csv"
    assert main([*COMMAND, "--seed", "7", "-o", str(events), "--truth", str(truth)]) == 0
    run = simulate(0.1, 5, 40, seed=7)
    assert np.array_equal(read(events)["events"].times, run.events)
    assert np.array_equal(np.loadtxt(truth, delimiter=",", skiprows=1).T, [run.t, run.log_rate])
    assert capsys.readouterr().out == ""


def test_without_a_seed_it_names_the_one_that_it_drew(capsys):
    assert main(COMMAND) == 0
    out, err = capsys.readouterr()
    seed = int(err.split("seed ")[1].split(";")[0])
    assert np.array_equal(np.array(out.split(), float), simulate(0.1, 5, 40, seed).events)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--rate", "-1"], "rate must be positive"),
        (["--sigma", "nan"], "finite"),
        (["--seed", "-3"], "seed"),
        (["-o", "missing/events.txt"], "does not exist"),
        (["-o", "same", "--truth", "same"], "its own file"),
    ],
)
def test_bad_input_gets_one_message(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*COMMAND, *words]) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err and err.count("\n") == 1
