"""Progress on standard error, for runs that turn out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Called with the amount done and the total. It may raise to cancel the run.
Report = Callable[[int, int], None]
Progress = bool | Report

_QUIET_SECONDS = 1.5
_LOG_SECONDS = 5.0


@contextmanager
def reporting(progress: Progress, label: str) -> Iterator[Report]:
    """The caller's own callback, nothing for False, or for True a bar (plain lines when not on a terminal)."""
    if callable(progress):
        yield progress
        return
    due = time.monotonic() + _QUIET_SECONDS
    draw: Report | None = None

    def report(done: int, total: int) -> None:
        nonlocal draw
        if progress and draw is None and done < total and time.monotonic() >= due:
            draw = _bar(label, stack) or _lines(label)
        if draw:
            draw(done, total)

    with ExitStack() as stack:
        yield report


def _bar(label: str, stack: ExitStack) -> Report | None:
    from rich.console import Console
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        return None
    bar = stack.enter_context(Bar(console=console, transient=True))
    task = bar.add_task(label)
    return lambda done, total: bar.update(task, completed=done, total=total)


def _lines(label: str) -> Report:
    due = 0.0

    def write(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            print(f"{label}: {done} of {total}", file=sys.stderr)

    return write
