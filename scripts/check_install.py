"""Install the project in a fresh environment outside the checkout, and use it as a new user would.

    uv run scripts/check_install.py [wheel] [git]
    python scripts/check_install.py --start /usr/bin/python3

From git, it is the last commit that is installed.
"""

import argparse
import csv
import os
import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = os.environ.get("UV") or shutil.which("uv") or "uv"
PAGES = {"": "MSP Tracking", "assets/page.js": "writeUrl", "_dash-layout": "MantineProvider"}  # and words in each
PAPER_ERRORS = {"msp": 0.0273, "alasso": 0.0301, "capped-l1": 0.0330, "lla": 0.0416, "msp-steady": 0.0243}
TOLERANCE = 0.0002  # It is far less than the gaps between the methods, so their order is checked too.
# This runs a command with every connection refused.
OFFLINE = """
import sys
def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit(f"It tried to reach the network: {arguments}")
sys.addaudithook(refuse)
from tracking.cli.app import main
main(sys.argv[1:])
"""
SHIPPED_FILES = """
import tracking
from tracking.accounts.sample import sample_account
from tracking.data.historical import FOLDER
assert "Copyright (c) 2017 Cam Nugent" in (FOLDER / "NOTICE").read_text("utf-8")
assert "AAPL" in sample_account(tracking.historical_market()).positions.index
"""


def new_user(folder: Path) -> dict[str, str]:
    inherited = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in inherited}
    environment["TRACKING_CACHE_DIR"] = str(folder / "cache")
    return environment


def check(source: str, folder: Path) -> None:
    environment = new_user(folder)

    def run(*command: object) -> None:
        subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)

    if source == "wheel":
        run(UV, "build", "--quiet", "--wheel", "--out-dir", folder, ROOT)
    package = next(folder.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(UV, "venv", "--quiet", "--python", sys.executable, "env")
    run(UV, "pip", "install", "--quiet", "--python", "env", package)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    tracking = programs / "tracking"

    experiment = ["--historical", "--start", 2016, "--end", 2017, "--methods", ",".join(PAPER_ERRORS)]
    run(programs / "python", "-c", OFFLINE, "backtest", *experiment, "--out", "results")
    check_experiment(folder / "results" / "summary.csv")
    run(programs / "python", "-c", SHIPPED_FILES)
    run(tracking, "build", "--as-of", "2021-12", "--amount", 100_000, "--out", "today")
    run(
        programs / "python",
        "-c",
        "from tracking.data.indexes.membership import shipped; assert len(shipped().spells) > 700",
    )
    with (folder / "today" / "weights.csv").open(encoding="utf-8") as file:
        weights = [float(row["weight"]) for row in csv.DictReader(file)]
    assert len(weights) == 20 and abs(sum(weights) - 1) < 1e-9
    assert "tracked best" in (folder / "results" / "report.html").read_text("utf-8")

    check_dashboard([str(tracking), "dashboard"], folder)
    print(f"Installed from {source}: the backtest, the export and the dashboard work.")


def check_experiment(summary: Path) -> None:
    with summary.open(encoding="utf-8") as file:
        errors = {row["method"]: float(row["test_te"]) for row in csv.DictReader(file)}
    print("The paper's experiment, offline:", ", ".join(f"{method} {error:.2%}" for method, error in errors.items()))
    for method, expected in PAPER_ERRORS.items():
        assert abs(errors[method] - expected) < TOLERANCE, f"{method} should have an error of {expected:.2%}."


def check_start(python: str, folder: Path) -> None:
    check_dashboard([python, str(ROOT / "app.py")], folder)
    print(f"Started with {python} app.py: the dashboard works.")


def check_dashboard(start: list[str], folder: Path) -> None:
    command = [*start, "--no-browser", "--port", "0"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, cwd=folder, env=new_user(folder), stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "The dashboard did not start."
            for path, words in PAGES.items():
                with direct.open(address[0] + path, timeout=60) as reply:
                    assert words in reply.read().decode()
        finally:
            server.kill()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sources", nargs="*", default=["wheel"], help="wheel, git or both")
    parser.add_argument("--start", metavar="PYTHON", help="instead, start the checkout's app.py with this Python")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if options.start:
            check_start(options.start, Path(scratch))
        else:
            for source in options.sources:
                check(source, Path(tempfile.mkdtemp(dir=scratch)))
