"""Install the project in a fresh environment outside the checkout, and use it as a new user would.

    uv run scripts/check_install.py [wheel] [git]

From git, it is the last commit that is installed.
"""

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


def check(source: str, folder: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    environment["TRACKING_CACHE_DIR"] = str(folder / "cache")

    def run(*command: object) -> None:
        subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)

    if source == "wheel":
        run(UV, "build", "--quiet", "--wheel", "--out-dir", folder, ROOT)
    package = next(folder.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(UV, "venv", "--quiet", "--python", sys.executable, "env")
    run(UV, "pip", "install", "--quiet", "--compile-bytecode", "--python", "env", package)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    tracking = programs / "tracking"

    run(tracking, "backtest", "--end", "2021-09", "--out", "results")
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

    command = [str(tracking), "dashboard", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            address = re.findall(r"http://\S+", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for path, words in (
                ("", "MSP Tracking"),
                ("assets/page.js", "writeUrl"),
                ("_dash-layout", "MantineProvider"),
            ):
                with direct.open(address + path, timeout=60) as reply:
                    assert words in reply.read().decode()
        finally:
            server.kill()
    print(f"Installed from {source}: the backtest, the export and the dashboard work.")


if __name__ == "__main__":
    for source in sys.argv[1:] or ["wheel"]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            check(source, Path(name))
