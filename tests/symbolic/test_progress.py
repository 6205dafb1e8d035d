from bftsym.symbolic import progress


def test_a_bar_appears_only_when_asked_for_and_slow(monkeypatch, capsys):
    with progress.showing_progress():
        assert list(progress.tracked(range(3), "quick")) == [0, 1, 2]
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.showing_progress(False):
        assert list(progress.tracked(range(3), "silenced")) == [0, 1, 2]
    assert capsys.readouterr() == ("", "")
    with progress.showing_progress():
        assert list(progress.tracked(range(3), "slow")) == [0, 1, 2]
    output, errors = capsys.readouterr()
    assert output == ""
    assert "slow" in errors
