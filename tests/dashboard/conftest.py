import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect, sync_playwright

ROOT = Path(__file__).parents[2]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def launch(tmp_path_factory):
    @contextmanager
    def launch(*arguments):
        """Start the dashboard in a process of its own, and give its address."""
        command = [sys.executable, *map(str, arguments), "--no-browser", "--port", "0"]
        environment = os.environ | {"TRACKING_CACHE_DIR": str(tmp_path_factory.mktemp("served"))}
        with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield re.search(r"http://\S+", server.stdout.readline())[0]
            finally:
                server.kill()

    return launch


@pytest.fixture(scope="session")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=found, args=["--disable-background-networking"])
        except Error:
            if os.environ.get("TRACKING_REQUIRE_BROWSER"):
                raise
            pytest.skip("needs Chromium: install it, or run `uv run playwright install chromium`")
        yield browser
        browser.close()


@pytest.fixture
def tab(browser):
    """Opens tabs of one browser window. The test fails on any console error or request beyond this computer."""
    context, faults = browser.new_context(viewport={"width": 1440, "height": 900}), []
    context.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    local = re.compile(r"(blob:)?http://127\.0\.0\.1:|data:|file:")
    context.on("request", lambda request: None if local.match(request.url) else faults.append(request.url))

    def tab(address):
        page = context.new_page()
        page.goto(address)
        return page

    yield tab
    context.close()
    assert faults == []
