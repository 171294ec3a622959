"""Running tasks on this machine or on a Dask cluster. Both yield each task with its result, as it finishes."""

import pickle
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, cpu_count, delayed

from tracking.common import InputError
from tracking.data.market import Market

Finished = Generator[tuple[Any, Any], None, None]

CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # This is long enough for a dead worker to be replaced.
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Work:
    run: Callable[[Market, Any, int | None], Any]  # It takes the market, a task and the threads that it may use.
    again: str  # What the user should do after a fault, as in "run the sweep again".


def on_this_machine(work: Work, market: Market, tasks: Sequence[Any], jobs: int | None) -> Finished:
    processes = min(jobs or cpu_count(), len(tasks))
    threads = 1 if jobs or processes > 1 else None
    try:
        finished = Parallel(processes, return_as="generator_unordered", batch_size=1)(
            delayed(_numbered)(number, work, market, task, threads) for number, task in enumerate(tasks)
        )
        with closing(finished):
            for number, row in finished:
                yield tasks[number], row
    except pickle.PicklingError as error:
        raise InputError(
            "One of your methods cannot be sent to another process, perhaps as it holds an open file or a lock. "
            "Pass jobs=1 to run the sweep in this one.",
            "jobs",
        ) from error
    except BrokenExecutor:
        message = f"A worker process died, perhaps for lack of memory. With fewer jobs, {work.again}."
        raise InputError(message, "jobs") from None


def _numbered(number: int, work: Work, market: Market, task: Any, threads: int | None) -> tuple[int, Any]:
    return number, work.run(market, task, threads)


def on_cluster(work: Work, market: Market, tasks: Sequence[Any], address: str) -> Finished:
    """Dask computes again whatever dies with a worker. What it cannot recover from raises an `InputError`.

    A task returns its own error as its result, so every exception here is the cluster's.
    """
    with _connected(address) as client:
        try:
            _require_workers(client, address)
            _require_package(client, work)
            yield from _run_tasks(client, work, market, tasks, address)
        except Exception as error:
            raise InputError(f"{_cause(error, client, address)} Then {work.again}.", "scheduler") from error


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
        raise InputError(f"The scheduler at {address} has no workers. Start one with `dask worker`.") from None


def _require_package(client: Any, work: Work) -> None:
    """Check that every worker can import what the work needs, by having it unpickle the work."""
    from distributed.protocol.pickle import dumps  # This is how Dask itself sends a task.

    answers = client.run(pickle.loads, dumps(work), on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, ImportError):
            raise InputError(
                f"The Dask worker at {worker} cannot import this package ({answer}). "
                "Install the same version on the scheduler and on every worker."
            )


def _run_tasks(client: Any, work: Work, market: Market, tasks: Sequence[Any], address: str) -> Finished:
    """Each task as it finishes. If Dask gives up on some, the rest are collected before that is raised.

    Dask's `as_completed` will not do. It waits on the default client's event loop, which need not be this client's,
    it counts a future as finished even if its result is then lost, and it waits for ever once no worker is left.
    """
    # As the result of a task, the market reaches each worker once, and unlike scattered data it can be made
    # again if the workers that hold it die.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(pickle.loads, pickle.dumps(market), pure=False)
    waiting = {client.submit(work.run, shared, task, 1, pure=False): task for task in tasks}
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

    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, KilledWorker):
        return f"The Dask workers at {address} kept dying, perhaps for lack of memory. Check their logs."
    if isinstance(error, CancelledError | OSError) or client.status != "running":
        return f"The connection to the Dask scheduler at {address} was lost. Check that it is running."
    return (
        f"The Dask cluster at {address} failed ({type(error).__name__}: {error}). "
        "Check that the scheduler and every worker have the same version of this package."
    )
