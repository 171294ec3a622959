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
VIEWPORT = {"width": 1440, "height": 900}
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    # What Chromium still asks for by itself fails here, and is not blamed on a test by the guard's proxy.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # Dash makes much garbage, and a roomy heap is swept less often.
    "--js-flags=--min-semi-space-size=64 --max-semi-space-size=128 --initial-old-space-size=512",
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def launch(tmp_path_factory):
    @contextmanager
    def launch(*arguments):
        """Start the dashboard in a process of its own, and give its address."""
        command = [sys.executable, *map(str, arguments), "--no-browser", "--port", "0"]
        folder = tmp_path_factory.mktemp("served")
        environment = os.environ | {"TRACKING_CACHE_DIR": str(folder), "TRACKING_BOOK": str(folder / "book.db")}
        with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield re.search(r"http://\S+", server.stdout.readline())[0]
            finally:
                server.kill()

    return launch


@pytest.fixture(scope="session")
def window(tmp_path_factory):
    """One browser window for every test. Its profile is on disk, where Chromium keeps the scripts that it compiles."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        try:
            window = playwright.chromium.launch_persistent_context(
                tmp_path_factory.mktemp("profile"), executable_path=found, args=CHROMIUM_FLAGS, viewport=VIEWPORT
            )
        except Error:
            if os.environ.get("TRACKING_REQUIRE_BROWSER"):
                raise
            pytest.skip("needs Chromium: install it, or run `uv run playwright install chromium`")
        yield window
        window.close()


@pytest.fixture
def tab(window):
    """Opens tabs that find nothing stored. The test fails on any console error or request beyond this computer."""
    pages, faults = [], []
    local = re.compile(r"(blob:)?http://127\.0\.0\.1:|data:|file:")

    def tab(address):
        pages.append(page := window.new_page())
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: None if local.match(request.url) else faults.append(request.url))
        if len(pages) == 1:
            storage = {
                "origin": re.match(r"http://[^/]+", address)[0],
                "storageTypes": "cookies,local_storage,indexeddb",
            }
            window.new_cdp_session(page).send("Storage.clearDataForOrigin", storage)
        page.goto(address)
        return page

    yield tab
    for page in pages:
        page.close()
    assert faults == []
