import numpy as np
import pandas as pd
import pytest

import tracking
from benchmarks.library_msp import library_msp
from tracking.estimators.problem import Problem

REFERENCE = {
    0.001: (
        95, 2.4436, 3.4858,
        "AAPL .04581 AES .04509 CVX .07474 DIS .07830 EFX .13712 GOOGL .08389 HD .06909 MRK .07954 ORCL .08508 "
        "USB .16296",
    ),
    0.0003: (
        99, 1.4443, 2.2063,
        "A .05757 AAPL .04639 ADP .08713 CAG .05192 CCI .04321 CVX .07035 DIS .05783 EFX .04695 GOOGL .06492 "
        "HD .03638 MRK .04218 NTRS .05986 ORCL .04824 RTX .06818 SPG .03231 UHS .04210 USB .06130",
    ),
}  # fmt: skip


def assert_same_fit(ours, theirs):
    assert np.flatnonzero(ours).tolist() == np.flatnonzero(theirs).tolist()
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("alpha", REFERENCE)
def test_reference_values(sp500, alpha):
    survivors, train_te, test_te, listing = REFERENCE[alpha]
    X, y = sp500.returns.loc["2016":].iloc[:120], sp500.index_returns.loc["2016":].iloc[:120]
    weights = pd.Series(tracking.MSP(alpha).fit(X[:100], y[:100]).coef_, X.columns)
    expected = dict(zip(listing.split()[::2], map(float, listing.split()[1::2]), strict=True))
    assert weights[weights != 0].to_dict() == pytest.approx(expected, abs=6e-6)
    error = (y - X @ weights) * 100 * 252**0.5
    assert (error[:100].std(), error[100:].std()) == pytest.approx((train_te, test_te), abs=1e-4)
    assert np.count_nonzero(Problem(X[:100].to_numpy(), y[:100].to_numpy()).lasso(alpha)[0]) == survivors


@pytest.mark.parametrize("first", range(0, 680, 60))
def test_real_windows_match_the_lars_build(historical, first):
    days = slice(first, first + 100)
    X, y = historical.returns[days].dropna(axis=1).to_numpy(), historical.index_returns[days].to_numpy()
    assert_same_fit(tracking.MSP(0.0003).fit(X, y).coef_, library_msp(X, y, 0.0003))


@pytest.mark.parametrize("seed", range(20))
def test_random_problems_match_the_lars_build(seed):
    rng = np.random.default_rng(seed)
    n, p, alpha = rng.integers(20, 120), rng.integers(8, 400), 10 ** rng.uniform(-3.3, -1)
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * rng.lognormal(size=p) + 5
    y = X[:, :6] @ rng.normal(size=6) + rng.normal(size=n)
    assert_same_fit(tracking.MSP(alpha).fit(X, y).coef_, library_msp(X, y, alpha))
    assert_same_fit(tracking.ALasso(alpha).fit(X, y).coef_, library_msp(X, y, alpha, max_steps=1))
