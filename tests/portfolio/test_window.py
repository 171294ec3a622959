from dataclasses import replace

import numpy as np
import pytest

from tracking.portfolio.window import Windows


@pytest.mark.parametrize(
    ("days", "value", "eligible"),
    [
        (slice(10, 15), np.nan, True),
        (slice(10, 16), np.nan, False),
        (slice(99, 100), np.nan, False),
        (slice(96, 100), 0.0, True),
        (slice(95, 100), 0.0, False),
        (slice(10, 61), 0.0, False),
        (slice(100, None), np.nan, True),
    ],
)
def test_eligibility(small, days, value, eligible):
    returns = small.returns.copy()
    returns.iloc[days, 30] = value
    window = Windows(replace(small, returns=returns), 100).before(100)
    assert (returns.columns[30] in window.tickers[window.eligible]) == eligible
    assert np.isfinite(window.stocks).all()


def test_only_the_members_of_the_last_training_day_are_eligible(small):
    members = small.members.copy()
    members.iloc[99, 30] = members.iloc[100:, 31] = members.iloc[:99, 32] = False
    window = Windows(replace(small, members=members), 100).before(100)
    assert [ticker in window.tickers[window.eligible] for ticker in members.columns[30:33]] == [False, True, True]
