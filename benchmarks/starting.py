"""How long a user waits: for the first compile, for help, and for the dashboard."""

import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

import tracking
from benchmarks.measure import seconds, table, target

if TYPE_CHECKING:
    from playwright.sync_api import FilePayload, Page

_COMMAND = [sys.executable, "-m", "tracking"]
_RUNS = 5
_STOCKS, _LOTS, _ACCOUNT = 100, 3, 1_000_000
_SETTLING = 1500  # Milliseconds for the last redraw to finish, so that each run starts on an idle machine.
_CHART = "document.querySelector('#test-chart .js-line')?.getAttribute('d')"
_ORDERS_WITH_TAX = (
    "document.querySelector('#orders-grid .reason')?.offsetWidth && document.querySelector('#build-lots h2')"
)


@contextmanager
def dashboard(cache: str, *flags: str) -> Iterator[str]:
    command, environment = (
        [*_COMMAND, "dashboard", "--no-browser", "--port", "0", *flags],
        {"TRACKING_CACHE_DIR": cache, "TRACKING_BOOK": f"{cache}/book.db"},
    )
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            assert server.stdout is not None
            yield re.findall(r"http://\S+", server.stdout.readline().decode())[0]
        finally:
            server.kill()


def _first_chart(page: "Page", cache: str) -> float:
    """From the launch, with the browser already open."""
    started = time.perf_counter()
    with dashboard(cache) as address:
        page.goto(address, wait_until="commit")
        page.wait_for_function(f"{_CHART} !== undefined")
        return time.perf_counter() - started


def _redraw(page: "Page", n_stocks: int) -> float:
    before, started = page.evaluate(_CHART), time.perf_counter()
    page.fill("#n_stocks", str(n_stocks))
    page.wait_for_function(f"before => {_CHART} !== before", arg=before)
    return time.perf_counter() - started


def _brokers_files(seed: int) -> list["FilePayload"]:
    """Positions and lots of an account that has followed the index for a while, in 100 stocks."""
    market, rng = tracking.historical_market(), np.random.default_rng(seed)
    assert market.prices is not None
    weights = tracking.build(market, n_stocks=_STOCKS, as_of="2017-06-30", progress=False).weights
    prices = market.prices[weights.index].ffill().bfill()
    positions, lots = ["Symbol,Quantity,Market Value", "CASH,,10000"], ["Symbol,Quantity,Cost Basis,Acquired"]
    for ticker, weight in weights.items():
        shares = math.ceil(_ACCOUNT * weight / _LOTS / prices[ticker].iloc[-1])
        positions.append(f"{ticker},{_LOTS * shares},{_LOTS * shares * prices[ticker].iloc[-1]:.2f}")
        for day in prices.index[rng.integers(len(prices), size=_LOTS)]:
            lots.append(f"{ticker},{shares},{shares * prices.at[day, ticker]:.2f},{day:%Y-%m-%d}")
    texts = {"positions.csv": positions, "lots.csv": lots}
    return [{"name": name, "mimeType": "text/csv", "buffer": "\n".join(rows).encode()} for name, rows in texts.items()]


def _orders(page: "Page", address: str, files: list["FilePayload"]) -> float:
    """From the drop to the first order on screen. The lots turn tax on."""
    page.goto(f"{address}?screen=build&n_stocks={_STOCKS}")
    page.wait_for_selector("#frontier-chart .point")
    page.wait_for_timeout(_SETTLING)
    started = time.perf_counter()
    page.set_input_files("#holdings-drop input[type=file]", files)
    page.wait_for_function(_ORDERS_WITH_TAX)
    took = time.perf_counter() - started
    page.wait_for_function("document.querySelector('#tradeoff-view').children.length")
    page.evaluate("sessionStorage.clear()")
    return took


def screens() -> None:
    from playwright.sync_api import sync_playwright

    accounts = [_brokers_files(seed) for seed in range(_RUNS)]
    with tempfile.TemporaryDirectory() as cache, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        _first_chart(page, cache)  # This compiles whatever is not yet compiled.
        launches = [_first_chart(page, cache) for _ in range(_RUNS)]
        with dashboard(cache) as address:
            page.goto(address)
            redraws = []
            for n_stocks in range(21, 21 + _RUNS):
                page.wait_for_selector("#train-chart .point")
                page.wait_for_timeout(_SETTLING)
                redraws.append(_redraw(page, n_stocks))
            orders = [_orders(page, address, files) for files in accounts]
    _show(
        f"The dashboard on the shipped data: the median of {_RUNS} runs",
        ("From launch to the first chart", statistics.median(launches), 4),
        ("From a changed number of stocks to the new chart", statistics.median(redraws), 0.7),
        (f"From dropping files to orders, for {_STOCKS} stocks with tax", statistics.median(orders), 2),
    )


def starting() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold = os.environ | {"NUMBA_CACHE_DIR": cache, "TRACKING_CACHE_DIR": cache}
        started = time.perf_counter()
        first = [*_COMMAND, "backtest", "--traded", "--methods", "msp,lla,capped-l1,alasso,msp-steady"]
        said = subprocess.run(first, env=cold, check=True, capture_output=True, text=True).stderr
        compiling = time.perf_counter() - started if "Compiling" in said else np.inf
    helping = seconds(lambda: subprocess.run([*_COMMAND, "--help"], check=True, capture_output=True))
    _show("Waiting", ("The very first backtest, with its compile", compiling, 30), ("tracking --help", helping, 0.5))


def _show(title: str, *waits: tuple[str, float, float]) -> None:
    rows = ((name, f"{took:.2f} s", f"{limit} s", target(name, took <= limit)) for name, took, limit in waits)
    table(title, "For | Time | Limit | Target", rows)
