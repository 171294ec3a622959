"""Retake the README's screenshot, of the first screen:  uv run python -m scripts.take_screenshot"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.starting import dashboard

if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as cache,
        dashboard(cache) as address,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 850})
        page.goto(address)
        page.wait_for_selector("#train-chart .point", timeout=120_000)
        page.wait_for_timeout(1000)
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "dashboard.png")
