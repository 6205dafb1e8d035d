import multiprocessing
import os
import sys

import pytest

from bftsym import derive
from bftsym.symbolic import parallel
from bftsym.symbolic.graphs import kernels

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the workers are forked on Linux alone")


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(parallel, "SERIAL_SECONDS", -1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})


def process_of(task):
    return os.getpid()


def test_workers_give_what_one_process_gives(request, monkeypatch):
    def results():
        shaped = [derive(3, "x^2 + g*x^3 + x^4", route, shape=True) for route in ("graphs", "langevin")]
        return [(d.cumulant(2), d.kernel_terms(2, 2, 1)) for d in shaped]

    alone = results()
    request.getfixturevalue("at_once")
    monkeypatch.setattr(kernels, "GRAPHS_PER_TASK", 3)
    assert os.getpid() not in dict(parallel.shared_out(process_of, range(3), "")).values()
    assert results() == alone


@pytest.mark.parametrize(("function", "error"), [(os._exit, OSError), (chr, ValueError)])
def test_a_lost_worker_or_its_error_stops_the_work(at_once, function, error):
    with pytest.raises(error):
        list(parallel.shared_out(function, [-1, -2], ""))
    assert multiprocessing.active_children() == []
