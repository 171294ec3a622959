"""The paper's Table 3: an MSP path beside glmnet's plain lasso path, on one grid and one thread."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import tracking
from benchmarks.measure import apart, peak_bytes, seconds, table, target
from tracking.studies.published import TIME_RATIOS
from tracking.studies.scenarios import simulate


def problem(n: int, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scenario 1 with y scaled, so that both programs read a lambda alike, and glmnet's default grid."""
    X, y = simulate(1, n, p, seed=0)
    y = (y - y.mean()) / y.std()
    largest = np.corrcoef(X[:, 0], y)[0, 1]
    return X, y, np.geomspace(largest, largest * (0.01 if n < p else 1e-4), 100)


def _repeats(n: int, p: int) -> int:
    return 9 if n * p <= 1e6 else 2


def ours(n: int, p: int) -> tuple[float, float]:
    """Seconds, and the peak memory of the whole process over the size of X."""
    X, y, alphas = problem(n, p)
    with threadpool_limits(1):
        return seconds(lambda: tracking.MSP().path(X, y, alphas), _repeats(n, p)), peak_bytes() / X.nbytes


def glmnet(n: int, p: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "problem")).open("wb") as file:
            for array in problem(n, p):
                array.T.tofile(file)
        script = Path(__file__).with_name("glmnet.R")
        return float(subprocess.check_output(["Rscript", *map(str, (script, path, n, p, _repeats(n, p)))]))


def paths() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for (n, p), published in TIME_RATIOS.items():
            (mine, memory), theirs = apart(ours, n, p), glmnet(n, p)
            met = mine / theirs < min(published, 1.5 if p >= 10_000 else np.inf) and (p < 100_000 or memory < 2.5)
            shown = f"{mine * 1e3:,.1f} ms", f"{theirs * 1e3:,.1f} ms", f"{mine / theirs:.2f}", published
            yield f"{n:,}", f"{p:,}", *shown, f"{memory:.2f}" * (p == 100_000), target(f"path at {n} by {p}", met)

    if not shutil.which("Rscript"):
        print(f"\nPaths beside glmnet need R and glmnet (Debian: r-cran-glmnet): {target('paths', False)}")
        return
    table(
        "A path of 100 lambdas", "n | p | MSP | glmnet's lasso | Ratio | The paper's | Peak memory / X | Target", rows()
    )
