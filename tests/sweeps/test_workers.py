import os
import signal

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import tracking

GRID = {
    "methods": ["msp", "msp-steady"],
    "n_stocks": [6, 12, 100],
    "offsets": [0, 7],
    "cost_bps": [0, 20],
    "traded": True,
}


@pytest.fixture(scope="module")
def serial(small):
    return tracking.sweep(small, **GRID, jobs=1)


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(small, serial):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if done >= 3 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        table = tracking.sweep(small, **GRID, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims
    pd.testing.assert_frame_equal(table, serial, check_exact=True)
