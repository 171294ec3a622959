"""Timing, and the tables that every benchmark prints."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

missed: list[str] = []


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own, so that its peak memory is its own. Values travel as JSON."""
    script = (
        f"import json; from {function.__module__} import {function.__name__} as f; print(json.dumps(f(*{arguments!r})))"
    )
    output = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def peak_bytes() -> int:
    """The most memory that this process has had."""
    if sys.platform == "linux":  # getrusage would count the parent's
        with open("/proc/self/status", encoding="ascii") as status:  # noqa: PTH123
            return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
    import psutil

    memory = psutil.Process().memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))


def target(name: str, met: object) -> str:
    if not met:
        missed.append(name)
    return "met" if met else "MISSED"


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Print Markdown, a row at a time as each is measured."""
    print(f"\n### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
