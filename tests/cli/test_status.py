import io
import sys
import threading

import numpy as np
import pytest

from bftsym.cli import main, status
from bftsym.runtime.stages import stage


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.saw_stage = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "solving" in text:
            self.saw_stage.set()
        return super().write(text)


def test_slow_work_shows_its_stage_on_a_terminal_and_clears_the_line(monkeypatch):
    monkeypatch.setattr(status, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with status.status("reading"):
        stage("solving")
        assert terminal.saw_stage.wait(60)
    assert terminal.getvalue().endswith(status.CLEAR)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_bar_for_many_units_is_never_drawn_into_a_pipe(monkeypatch, tmp_path, on_terminal):
    np.savez(tmp_path / "units.npz", a=np.arange(20.0) ** 2, b=np.arange(25.0) ** 2)
    monkeypatch.setattr(status, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream := Terminal() if on_terminal else io.StringIO())
    assert main(["estimate", str(tmp_path / "units.npz"), "--layout", "columns", "--sigma", "0.1", "--jobs", "1"]) == 0
    assert ("%|" in stream.getvalue()) == ("\r" in stream.getvalue()) == on_terminal
