import os
import signal
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, KilledWorker, LocalCluster

import tracking
from tracking.sweeps import sweep, workers

GRID = {"methods": ["msp", "lasso"], "n_stocks": [6, 12, 100], "offsets": [0, 7]}
CELLS = 12  # those with 100 stocks fail, by their own fault
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def serial(small):
    return tracking.sweep(small, **GRID, jobs=1)


@pytest.fixture
def in_process():
    """A cluster whose one worker is a thread, and so starts at once."""
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as cluster:
        yield cluster


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_results_that_die_with_their_worker_are_computed_again(small, serial):
    # The user's own client is the default one, and has an event loop that is not the sweep's.
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster) as client:
        (victim,) = client.run(os.getpid).values()

        def results_held():
            return sum(task.state == "memory" for task in list(cluster.scheduler.tasks.values()))

        def kill_the_worker_once_it_holds_every_result(done, total):
            if done == 1:
                wait_until(lambda: results_held() >= CELLS)
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                wait_until(lambda: results_held() == 0)

        options = {"scheduler": cluster.scheduler_address, "progress": kill_the_worker_once_it_holds_every_result}
        table = tracking.sweep(small, **GRID, **options)
        assert victim not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(table, serial, check_exact=True)


@pytest.mark.parametrize(("lost", "words"), [("scheduler", "connection"), ("workers", "no workers")])
def test_a_lost_cluster_stops_the_sweep_and_it_resumes(small, serial, in_process, tmp_path, monkeypatch, lost, words):
    def lose(done, total):
        if done != 1:
            return
        if lost == "scheduler":
            in_process.close()
        else:
            in_process.sync(in_process.workers[0].close)

    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(workers, "WORKER_SECONDS", 1)
    with pytest.raises(tracking.InputError, match=f"{words}.*resumes") as raised:
        tracking.sweep(small, **GRID, out=tmp_path, scheduler=in_process.scheduler_address, progress=lose)
    assert raised.value.option == "scheduler"
    assert not (tmp_path / "sweep.csv").exists()
    pd.testing.assert_frame_equal(tracking.sweep(small, **GRID, out=tmp_path, jobs=1), serial, check_exact=True)


def test_workers_that_cannot_import_the_package_are_named(small):
    def hide_the_package():
        sys.modules["tracking.sweeps.cells"] = None

    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster) as client:
        client.run(hide_the_package)
        with pytest.raises(tracking.InputError, match=r"worker at tcp://127.0.0.1:\d+ cannot import.*resumes"):
            tracking.sweep(small, **GRID, scheduler=cluster.scheduler_address)


def test_a_cell_that_dask_gives_up_on_does_not_stop_the_others(small, in_process, monkeypatch):
    run_cell = sweep.run_cell
    finished = []

    def give_up_on_six_stocks(market, cell, threads):
        if dict(cell.settings)["n_stocks"] == 6:
            raise KilledWorker("a cell", SimpleNamespace(address="a worker"), 3)
        return run_cell(market, cell, threads)

    monkeypatch.setattr(sweep, "run_cell", give_up_on_six_stocks)
    options = {"scheduler": in_process.scheduler_address, "progress": lambda done, total: finished.append(done)}
    with pytest.raises(tracking.InputError, match=r"kept dying.*resumes"):
        tracking.sweep(small, **GRID, **options)
    assert finished[-1] == 8
