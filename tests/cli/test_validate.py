import numpy as np
import pytest

from bftsym import simulate
from bftsym.cli import main
from bftsym.validation import ensembles


def test_a_spike_file_gets_its_figures_and_a_table(tmp_path, capsys):
    spikes, folder = tmp_path / "spikes.txt", tmp_path / "new/figures"
    np.savetxt(spikes, simulate(0.2, 20, 60, seed=0).events)
    words = ["--only", "neuron", "--effort", "0.03", "--spikes", str(spikes), "--figures", str(folder)]
    assert main(["validate", *words]) == 0
    out, err = capsys.readouterr()
    assert {path.name for path in folder.iterdir()} == {"neuron_1.png", "sigma_1.png"}
    assert "simulation ± error" in out and out.count("agrees") == 2
    assert "[1/1" in err and "all 2 comparisons passed" in err


def test_a_wrong_theory_exits_1(monkeypatch, capsys):
    monkeypatch.setattr(ensembles, "smoother", lambda z: np.exp(-np.abs(z)))
    assert main(["validate", "--only", "kalman", "--effort", "0.01"]) == 1
    out, err = capsys.readouterr()
    assert out.count("FAIL") == 3 and "3 of 6 comparisons failed" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--only", "everything"], "choose from cumulants"),
        (["--effort", "0"], "--effort"),
        (["--effort", "nan"], "--effort"),
        (["--seed", "-1"], "--seed"),
        (["--unit", "6"], "--spikes"),
        (["--spikes", "missing.txt"], "missing.txt"),
        (["--figures", "file"], "cannot write figures"),
    ],
)
def test_bad_input_stops_it_before_any_simulation(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["validate", *words]) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err and err.count("\n") == 1
