"""Running cells on this machine or on a Dask cluster. Both yield each cell as it finishes."""

import pickle
import warnings
from collections.abc import Generator
from concurrent.futures import BrokenExecutor
from typing import Any

from joblib import Parallel, cpu_count, delayed

from tracking.data.market import Market
from tracking.errors import InputError
from tracking.sweeps.cells import Cell, Row, failed, run_cell

Finished = Generator[tuple[Cell, Row], None, None]

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def on_this_machine(market: Market, cells: list[Cell], jobs: int | None) -> Finished:
    processes = min(jobs or cpu_count(), len(cells))
    threads = 1 if jobs or processes > 1 else None
    try:
        yield from Parallel(processes, return_as="generator_unordered", batch_size=1)(
            delayed(_paired)(market, cell, threads) for cell in cells
        )
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Run the sweep again with fewer jobs; it resumes.",
            "jobs",
        ) from None


def _paired(market: Market, cell: Cell, threads: int | None) -> tuple[Cell, Row]:
    return cell, run_cell(market, cell, threads)


def on_cluster(market: Market, cells: list[Cell], address: str) -> Finished:
    with _connected(address) as client:
        from distributed import as_completed

        # As the result of a task, the market reaches each worker once, and unlike scattered data it can be made
        # again if the workers that hold it die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(pickle.loads, pickle.dumps(market), pure=False)
        futures = {client.submit(run_cell, shared, cell, 1, pure=False): cell for cell in cells}
        for future in as_completed(futures):
            try:
                row = future.result()
            except Exception as error:  # the cell kept killing its workers, or they cannot import this package
                row = failed(error)
            yield futures[future], row


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]".', "scheduler") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.", "scheduler"
        ) from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start one with `dask worker`.", "scheduler"
        ) from None
    return client
