"""Running cells on this machine or on a Dask cluster. Both yield each cell as it finishes."""

import pickle
import time
import warnings
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from typing import Any

from joblib import Parallel, cpu_count, delayed

from tracking.common import InputError
from tracking.data.market import Market
from tracking.sweeps.cells import Cell, Row, run_cell

Finished = Generator[tuple[Cell, Row], None, None]

CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # This is long enough for a dead worker to be replaced.
_POLL_SECONDS = 0.1


def on_this_machine(market: Market, cells: list[Cell], jobs: int | None) -> Finished:
    processes = min(jobs or cpu_count(), len(cells))
    threads = 1 if jobs or processes > 1 else None
    try:
        finished = Parallel(processes, return_as="generator_unordered", batch_size=1)(
            delayed(_numbered)(number, market, cell, threads) for number, cell in enumerate(cells)
        )
        with closing(finished):
            for number, row in finished:
                yield cells[number], row
    except pickle.PicklingError as error:
        raise InputError(
            "One of your methods cannot be sent to another process, perhaps as it holds an open file or a lock. "
            "Pass jobs=1 to run the sweep in this one.",
            "jobs",
        ) from error
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Run the sweep again with fewer jobs; it resumes.",
            "jobs",
        ) from None


def _numbered(number: int, market: Market, cell: Cell, threads: int | None) -> tuple[int, Row]:
    return number, run_cell(market, cell, threads)


def on_cluster(market: Market, cells: list[Cell], address: str) -> Finished:
    """Dask computes again whatever dies with a worker. What it cannot recover from raises an `InputError`.

    `run_cell` returns a cell's own error as its row, so every exception here is the cluster's.
    """
    with _connected(address) as client:
        try:
            _require_workers(client, address)
            _require_package(client)
            yield from _run_cells(client, market, cells, address)
        except InputError:
            raise
        except Exception as error:
            raise _cluster_fault(_cause(error, client, address)) from error


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]".', "scheduler") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.", "scheduler"
        ) from None


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise _cluster_fault(f"The scheduler at {address} has no workers. Start one with `dask worker`.") from None


def _require_package(client: Any) -> None:
    """Check that every worker can import this package, by having it unpickle one of our classes."""
    answers = client.run(pickle.loads, pickle.dumps(Cell), on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, ImportError):
            raise _cluster_fault(
                f"The Dask worker at {worker} cannot import this package ({answer}). "
                "Install the same version on the scheduler and on every worker."
            )


def _run_cells(client: Any, market: Market, cells: list[Cell], address: str) -> Finished:
    """Each cell as it finishes. If Dask gives up on some, the rest are collected before that is raised.

    Dask's `as_completed` will not do. It waits on the default client's event loop, which need not be this client's,
    it counts a future as finished even if its result is then lost, and it waits for ever once no worker is left.
    """
    # As the result of a task, the market reaches each worker once, and unlike scattered data it can be made
    # again if the workers that hold it die.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(pickle.loads, pickle.dumps(market), pure=False)
    waiting = {client.submit(run_cell, shared, cell, 1, pure=False): cell for cell in cells}
    faults = []
    while waiting:
        ready = [future for future in waiting if future.done()]
        if not ready:
            _require_workers(client, address)
            time.sleep(_POLL_SECONDS)
        for future in ready:
            if not future.done():  # Its result has since died with a worker, and is being computed again.
                continue
            if future.status == "error":
                faults.append(future.exception())
                del waiting[future]
                continue
            try:
                row = future.result(timeout=CONNECT_SECONDS)
            except TimeoutError:  # Its worker died while we were asking.
                continue
            yield waiting.pop(future), row
    if faults:
        raise faults[0]


def _cause(error: Exception, client: Any, address: str) -> str:
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return f"The Dask workers at {address} kept dying, perhaps for lack of memory. Check their logs."
    if isinstance(error, CancelledError | OSError) or client.status != "running":
        return f"The connection to the Dask scheduler at {address} was lost. Check that it is running."
    return (
        f"The Dask cluster at {address} failed ({type(error).__name__}: {error}). "
        "Check that the scheduler and every worker have the same version of this package."
    )


def _cluster_fault(cause: str) -> InputError:
    return InputError(f"{cause} Then run the sweep again; it resumes.", "scheduler")
