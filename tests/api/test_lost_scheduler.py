"""A Dask scheduler that goes away while units are waiting."""

import time
from functools import partial

from bftsym.api.workers import on_cluster


def test_the_units_that_are_left_name_the_scheduler():
    import dask
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),  # closing the cluster waits so long for it
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **local) as cluster,
    ):
        outcomes = on_cluster({n: partial(time.sleep, 0.1) for n in range(100)}, cluster.scheduler_address)
        assert next(outcomes)[1] is None
        cluster.sync(cluster.scheduler.close)
        reasons = {outcome.reason for _, outcome in outcomes if outcome}
    assert len(reasons) == 1 and "the scheduler is lost" in reasons.pop()
