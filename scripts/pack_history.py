"""Pack the historical market's three CSV files into the package:  python -m scripts.pack_history FOLDER"""

import argparse
import gzip
from pathlib import Path

from tracking.data.historical import FOLDER

FILES = ("prices.csv", "weights.csv", "sectors.csv")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds {', '.join(FILES)}")
    source = parser.parse_args().folder
    for name in FILES:
        packed = gzip.compress((source / name).read_bytes(), mtime=0)  # Without a time, each run gives the same bytes.
        (FOLDER / f"{name}.gz").write_bytes(packed)
