"""Large plain files are parsed straight to floats. That must change nothing but the time."""

import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.tables.decode import decode
from tracking.tables.options import Options
from tracking.tables.sources import File

WALKS = np.random.default_rng(0).normal(0, 0.01, (1100, 120)).cumsum(axis=0)
PRICES = pd.DataFrame(100 * np.exp(WALKS), pd.bdate_range("2015-01-01", periods=1100)).round(4).add_prefix("S")
PRICES.iloc[:50, 3] = np.nan


@pytest.mark.parametrize(("footer", "typed"), [("", True), ("Source: a bank\n", False)])
def test_either_way_gives_the_numbers_written(footer, typed):
    file = File("a.csv", (PRICES.to_csv(lineterminator="\r\n") + footer).encode("utf-8-sig"))
    assert (decode(file, Options())[0].columns[1].type == "double") == typed
    np.testing.assert_array_equal(tracking.load(file, "S0").prices, PRICES.iloc[:, 1:])


@pytest.mark.parametrize("cell", ["oops", "inf"])
def test_a_bad_cell_is_placed(cell):
    table = PRICES.astype(object)
    table.iloc[500, 7] = cell
    with pytest.raises(tracking.InputError, match="row 502, column 9"):
        tracking.load(File("a.csv", table.to_csv().encode()), "S0")
