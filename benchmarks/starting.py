"""How long a user waits: for the first compile, for help, and for the dashboard."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.measure import seconds, table, target

_COMMAND = [sys.executable, "-m", "tracking"]


@contextmanager
def dashboard(cache: str, *flags: str) -> Iterator[str]:
    command, environment = (
        [*_COMMAND, "dashboard", "--no-browser", "--port", "0", *flags],
        {"TRACKING_CACHE_DIR": cache},
    )
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            assert server.stdout is not None
            yield re.findall(r"http://\S+", server.stdout.readline().decode())[0]
        finally:
            server.kill()


def _redraw(address: str) -> float:
    """The median time from a new number of stocks to the new chart, with five methods."""
    from playwright.sync_api import sync_playwright

    times = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        page.wait_for_selector("#train-chart .point")
        for k in range(21, 28):
            page.wait_for_timeout(500)
            drawn = "document.querySelector('#test-chart .js-line').getAttribute('d')"
            before, started = page.evaluate(drawn), time.perf_counter()
            page.fill("#n_stocks", str(k))
            page.wait_for_function(f"before => {drawn} !== before", arg=before)
            times.append(time.perf_counter() - started)
    return float(np.median(times))


def starting() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold = os.environ | {"NUMBA_CACHE_DIR": cache, "TRACKING_CACHE_DIR": cache}
        started = time.perf_counter()
        first = [*_COMMAND, "backtest", "--traded", "--methods", "msp,lla,capped-l1,alasso,msp-steady"]
        said = subprocess.run(first, env=cold, check=True, capture_output=True, text=True).stderr
        compiling = time.perf_counter() - started if "Compiling" in said else np.inf
        helping = seconds(lambda: subprocess.run([*_COMMAND, "--help"], check=True, capture_output=True))
        started = time.perf_counter()
        with dashboard(cache, "--simulated", "--end", "2022-12-31") as address:
            urllib.request.urlopen(address).close()
            serving, redrawing = time.perf_counter() - started, _redraw(address)
    waits = (
        ("The very first backtest, with its compile", compiling, 30),
        ("tracking --help", helping, 0.5),
        ("From launch to the dashboard's page", serving, 5),
        ("From a changed control to the chart: 500 simulated stocks, two years, five methods", redrawing, 1),
    )
    table(
        "Waiting",
        "For | Time | Limit | Target",
        ((n, f"{t:.2f} s", f"{most} s", target(n, t <= most)) for n, t, most in waits),
    )
