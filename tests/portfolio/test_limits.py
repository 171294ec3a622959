from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

import tracking
from tracking import Constraints
from tracking.portfolio.bounds import Bounds
from tracking.portfolio.feasibility import nearest_set
from tracking.portfolio.methods import METHODS
from tracking.portfolio.weighting import allocate
from tracking.risk.model import sample_risk

TICKERS = [f"SIM{number:03d}" for number in range(10, 60)]


def maybe(*values):
    return st.sampled_from([None, *values])


@st.composite
def mandates(draw):
    k = draw(st.integers(8, 24))
    named = draw(st.lists(st.sampled_from(TICKERS), max_size=8, unique=True))
    limits = Constraints(
        max_weight=draw(maybe(1 / k, 1.3 / k, 0.2)),
        min_weight=draw(maybe(0, 0.5 / k, 1 / k)),
        include=named[:2],
        exclude=named[2:],
        exclude_sectors=draw(maybe(["Utilities"], ["energy", "Materials"])),
        sector_band=draw(maybe(0, 0.02, 0.06, 0.1)),
        max_turnover=draw(maybe(0, 0.03, 0.2)),
    )
    return draw(st.sampled_from([*METHODS, "msp-steady", "msp-steady"])), k, limits


@settings(max_examples=45)
@given(mandate=mandates())
def test_every_limit_holds_at_every_rebalance(small, mandate):
    method, k, limits = mandate
    try:
        result = tracking.backtest(small, method, k, traded=True, constraints=limits)
    except tracking.InputError as error:
        tight = limits.sector_band is not None and error.option == "sector_band"
        assert tight or (limits.exclude_sectors and error.option == "include")
        return
    banned = [sector.title() for sector in limits.exclude_sectors]
    for period, table in result.holdings().groupby("period"):
        weights = table.set_index("ticker")["weight"]
        assert len(weights) == k and weights.sum() == pytest.approx(1, abs=1e-12)
        assert weights.min() > 0
        assert weights.between((limits.min_weight or 0) - 1e-9, (limits.max_weight or 1) + 1e-9).all()
        assert set(limits.include) <= set(weights.index) and not set(limits.exclude) & set(weights.index)
        assert not table["sector"].isin(banned).any()
        if limits.sector_band is not None:
            index = result.index_sectors.query(f"period == {period}").set_index("sector")["weight"].drop(banned)
            assert (
                table.groupby("sector")["weight"].sum().sub(index, fill_value=0).abs().max()
                <= limits.sector_band + 1e-8
            )
    over = result.periods["turnover"] > (np.inf if limits.max_turnover is None else limits.max_turnover + 1e-7)
    assert over.any() == any("over max_turnover" in warning for warning in result.warnings)


@settings(max_examples=15)
@given(method=st.sampled_from(list(METHODS)), cut=st.sampled_from([120, 160, 180]), seed=st.integers(0, 99))
def test_changing_the_future_changes_no_past_weight(small, method, cut, seed):
    rng, returns, index = np.random.default_rng(seed), small.returns.copy(), small.index_returns.copy()
    returns.iloc[cut:] = rng.permuted(returns.iloc[cut:].to_numpy(), axis=1)
    index.iloc[cut:] *= -1
    limits = Constraints(max_weight=0.15, sector_band=0.08, max_turnover=0.2)
    markets = (small, replace(small, returns=returns, index_returns=index, members=small.members))
    one, other = (tracking.backtest(m, method, 12, traded=True, constraints=limits).weights for m in markets)
    known = one["period"] <= (cut - 100) // 20 + 1
    assert one[known].equals(other[known]) and not one.equals(other)


def random_bounds(seed, p=9, k=4):
    rng = np.random.default_rng(seed)
    centre, band = rng.dirichlet([3, 3, 3]), rng.choice([0.02, 0.15, 1])
    held = rng.dirichlet(np.ones(p + 1))[:p] * (rng.random(p) < 0.7)
    low, high = (centre - band).clip(min=0), centre + band
    lower, upper = np.full(p, rng.choice([0.02, 0.2])), np.full(p, rng.choice([0.27, 0.5]))
    return Bounds(
        k, rng.random(p) < 0.9, np.arange(p) < seed % 2, lower, upper, rng.integers(0, 3, p), low, high, held, np.inf
    )


def least_by_linear_programme(bounds, chosen):
    k, groups = len(chosen), bounds.sector[chosen] == np.arange(3)[:, None]
    rows = np.block([[np.eye(k), -np.eye(k)], [groups, 0 * groups], [-1 * groups, 0 * groups]])
    ranges = [(bounds.lower[0], bounds.upper[0])] * k + [(0, 1)] * k
    limits = [*bounds.held[chosen], *bounds.sector_high, *-bounds.sector_low]
    result = linprog([0] * k + [1] * k, rows, limits, [[1] * k + [0] * k], [1], ranges)
    return result.fun if result.success else np.inf


@pytest.mark.parametrize("seed", range(30))
def test_the_least_forced_turnover_against_brute_force(seed):
    bounds = random_bounds(seed)
    bounds = replace(bounds, allowed=bounds.allowed | bounds.required)
    sets = [
        np.array(s)
        for s in combinations(np.flatnonzero(bounds.allowed), 4)
        if bounds.required[list(s)].sum() == seed % 2
    ]
    least = [bounds.least_bought(chosen) for chosen in sets]
    assert least[::10] == pytest.approx([least_by_linear_programme(bounds, chosen) for chosen in sets[::10]])
    if (found := nearest_set(bounds, bounds.held)) is None:
        assert min(least) == np.inf
    else:
        new = np.flatnonzero(bounds.allowed & ~bounds.required & (bounds.held == 0))
        chosen = np.concatenate([found[0], *(new[bounds.sector[new] == s][:n] for s, n in enumerate(found[1]))])
        assert len(chosen) == 4 and bounds.least_bought(chosen) == pytest.approx(min(least), abs=2e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_weights_against_slsqp(seed):
    rng, bounds = np.random.default_rng(seed), random_bounds(seed)
    stocks, index = rng.normal(size=(40, 9)), rng.normal(size=40) / 3
    chosen = np.array(min(combinations(range(9), 4), key=lambda s: bounds.least_bought(np.array(s))))
    bounds = replace(bounds, max_bought=bounds.least_bought(chosen) + 0.03)
    ours = allocate(sample_risk(stocks, index), bounds, chosen)

    def room(x):
        sums, bought = bounds.sector_sums(chosen, x[:4]), x[4:]
        spare = bounds.max_bought - bought.sum()
        return np.r_[sums - bounds.sector_low, bounds.sector_high - sums, bought - x[:4] + bounds.held[chosen], spare]

    if bounds.max_bought == np.inf:
        assert ours is None
        return
    theirs = minimize(
        lambda x: np.var(stocks[:, chosen] @ x[:4] - index, ddof=1),
        np.full(8, 0.25),
        bounds=[(bounds.lower[0], bounds.upper[0])] * 4 + [(0, 1)] * 4,
        constraints=[{"type": "eq", "fun": lambda x: x[:4].sum() - 1}, {"type": "ineq", "fun": room}],
        tol=1e-13,
    )
    np.testing.assert_allclose(ours.weights, theirs.x[:4], atol=2e-4)


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
def test_limits_change_which_stocks_are_chosen(small, method):
    """Reweighting the free choice could not meet the band, which the limited one does, and still tracks well."""
    free, limited = (tracking.build(small, method, 12, constraints=c) for c in (None, Constraints(sector_band=0.01)))
    index = limited.sectors["index_weight"]
    needed = set(index.index[index > 0.01])
    assert needed - set(small.sectors[free.weights.index])
    tilts = limited.weights.groupby(small.sectors).sum().sub(index, fill_value=0)
    assert len(limited.weights) == 12 and tilts.abs().max() <= 0.01 + 1e-9

    def error(weights):
        return (small.returns[weights.index].iloc[-100:] @ weights - small.index_returns.iloc[-100:]).std()

    # It beats each of 50 random choices of a stock from every sector, held at the sectors' weights.
    stocks = small.sectors[small.returns.iloc[-100:].dropna(axis=1).columns]
    drawn = (stocks.groupby(stocks).sample(1, random_state=seed).map(index) for seed in range(50))
    assert error(limited.weights) < min(map(error, drawn))


def test_a_turnover_cap_alone_holds_unless_a_holding_stops(small):
    limits = Constraints(max_turnover=0.05)
    periods = tracking.backtest(small, list(METHODS), 12, traded=True, constraints=limits).periods
    assert (periods.groupby("method")["stopped"].shift(2)[periods["over_cap"]] > 0).all()
    assert periods.query("method == 'msp'")["turnover"].median() == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_weight": 0.05}, "10 stocks at a max_weight of 5%"),
        ({"min_weight": 0.2}, "10 stocks at a min_weight of 20%"),
        ({"max_weight": 8}, "0.08 is 8%"),
        ({"min_weight": 0.3, "max_weight": 0.2}, "above max_weight"),
        ({"include": TICKERS[:11]}, "include lists 11"),
        ({"include": "SIM010", "exclude": ["sim010"]}, "Both include and exclude"),
        ({"include": ["SIM01O"]}, "does not have"),
        ({"exclude": [f"SIM{n:03d}" for n in range(1, 85)]}, "left by exclude"),
        ({"exclude_sectors": ["Magic"]}, "no sector 'Magic'"),
        ({"sector_band": 0, "exclude": ["SIM010"]}, r"meet sector_band \(0.0%\)\. The band needs stocks of 11"),
        ({"sector_band": 0.08, "include": "BANKS", "exclude": ["SIM010"]}, r"together with include\."),
    ],
)
def test_impossible_limits_name_the_clash(small, limits, words):
    if limits.get("include") == "BANKS":
        limits = limits | {"include": small.sectors.index[small.sectors == "Financials"][-8:]}
    with pytest.raises(tracking.InputError, match=words):
        tracking.backtest(small, "msp", 10, traded=True, constraints=Constraints(**limits))


def test_limits_are_never_ignored_silently(small):
    with pytest.raises(tracking.InputError, match="traded=True"):
        tracking.backtest(small, constraints=Constraints(max_turnover=0))
    with pytest.raises(tracking.InputError, match="needs the stocks' sectors"):
        tracking.build(replace(small, sectors=small.sectors[:0]), constraints=Constraints(sector_band=0.1))
    assert "SIM01O" in tracking.build(small, constraints=Constraints(exclude=["SIM01O"])).warnings[0]


@pytest.fixture(scope="module")
def two_classes():
    """Two classes of a company that is nearly a third of the index."""
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal(0, 0.01, (140, 14)), pd.bdate_range("2021", periods=140), list("ABCDEFGHIJKLMN"))
    returns = returns.rename(columns={"A": "GOOG", "B": "GOOGL", "C": "BRK.A", "D": "BRK.B"})
    returns["GOOGL"] = returns["GOOG"] + rng.normal(0, 0.001, 140)
    prices = 50 * (1 + returns).cumprod()
    return tracking.load(prices.assign(IDX=prices @ np.r_[2.5, 2.5, np.ones(12)]), "IDX")


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
def test_share_classes_are_one_company(two_classes, method):
    def held(k, **limits):
        return tracking.build(two_classes, method, k, constraints=Constraints(**limits)).weights

    assert held(10).filter(like="GOOG").sum() > 0.25
    assert held(10, exclude=["googl", "BRKB"]).filter(regex="GOOG|BRK").empty
    assert list(held(10, exclude=["GOOGL"], include=["GOOG"]).filter(like="GOOG").index) == ["GOOG"]
    for k in (10, 14):
        assert held(k, max_weight=0.12).filter(like="GOOG").sum() == pytest.approx(0.12)


def test_a_sector_that_needs_more_than_one_company_gets_it(two_classes):
    sectors = pd.Series("Energy", two_classes.returns.columns, name="sector")
    sectors[["GOOG", "GOOGL", "M", "N"]] = "Utilities"
    limits = Constraints(max_weight=0.15, sector_band=0.01)
    built = tracking.build(two_classes.with_sectors(sectors), n_stocks=9, constraints=limits)
    assert {"M", "N"} <= set(built.weights.index) and built.sectors["tilt"].abs().max() <= 0.01 + 1e-9
