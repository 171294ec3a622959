"""The tax that MSP Steady saves, what that costs in tracking error, and how much both depend on the start."""

from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

import tracking
from benchmarks import reference
from benchmarks.measure import seconds, table, target
from tracking.portfolio.methods import METHODS, Method
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.steady import steady
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window
from tracking.risk.cache import Cache

_TARGETS = {20: (0.01, 0.0305), 100: (0.012, 0.0115)}  # by K: the least tax saved, and the most tracking error
_MOST_SLOWDOWN = 2
_SIMPLE_LOSS = 0.05  # under its cost, at which the simple rule sells a holding
_STARTS = (0, 127, 254, 381, 508)  # days left out: half a year apart, and each on another day of the 20-day cycle
_HARVESTS = (0, 0.2, 0.35, 0.7)
_COMPARED_STARTS = (127, 381)  # at which every `harvest` is run. All of them would take twice as long
_FIGURES = ["test_te", "turnover", "tax_alpha", "tax_alpha_liquidated", "tax_saved"]
_HEADER = "TE | Turnover | Tax alpha | Liquidated | Tax saved"
_MILLION = 1_000_000
_USUAL, _ALONE = "Top rates, plenty of short-term gains", "Top rates, no other gains"
_TAXPAYERS = {  # Their taxes, and the size of their account.
    _USUAL: (tracking.Taxes(), _MILLION),
    "The 24% bracket, plenty of short-term gains": (tracking.Taxes(bracket=24), _MILLION),
    "Top rates, only long-term gains": (tracking.Taxes(other_short=0, other_long=_MILLION), _MILLION),
    "The 24% bracket, no other gains, $100,000": (tracking.Taxes(bracket=24, other_long=0), 100_000),
    _ALONE: (tracking.Taxes(other_short=0, other_long=0), _MILLION),
}
_LEAST_SAVED_USUALLY = 0.0124
_LEAST_SAVED_ALONE, _MOST_ERROR_ALONE = 0.0008, 0.0102


def simple_rule(window: Window, policy: Policy) -> Decide:
    """From MSP Steady's first portfolio on, it swaps each loser for the most correlated stock that is not held."""

    def decide(start: Start) -> Target | None:
        if not start.is_invested:
            return steady(window, policy)(start)
        assert start.lots is not None and start.wash is not None
        weights, companies = start.weights.copy(), window.companies
        costs = weights - start.lots.gains(np.arange(len(weights)), weights)
        losers = (weights > 0) & (weights <= (1 - _SIMPLE_LOSS) * costs) & ~window.frozen & ~start.wash.unclosable
        free = window.eligible & ~start.wash.unbuyable & ~np.isin(companies, companies[weights > 0])
        for loser in np.flatnonzero(losers):
            stand_in = _most_correlated(window, int(loser), np.flatnonzero(free))
            weights[stand_in], weights[loser] = weights[loser], 0.0
            free &= companies != companies[stand_in]
        chosen = np.flatnonzero(weights)
        return Target(chosen, weights[chosen] / weights.sum())

    return decide


def _most_correlated(window: Window, stock: int, candidates: np.ndarray) -> int:
    others = window.stocks[:, candidates]
    standardised = (others - others.mean(axis=0)) / others.std(axis=0)
    return int(candidates[np.argmax(window.stocks[:, stock] @ standardised)])


def _by_simple_rule(market: tracking.Market, k: int, cache: Cache) -> tracking.Backtest:
    method = Method("The simple rule", "benchmarks.tax:simple_rule", any_size=True, weighs_tax=True)
    with patch.dict(METHODS, simple=method):
        return tracking.backtest(market, "simple", k, traded=True, taxes=tracking.Taxes(), progress=False, cache=cache)


def _row(result: tracking.Backtest) -> list[str]:
    figures = result.summary.iloc[0][_FIGURES]
    return [*(f"{figure:.2%}" for figure in figures), f"{result.tax_by_year['disallowed'].sum():,.0f}"]


def tax() -> None:
    market = reference.sp500_with_weights()
    cache: Cache = {}
    run = partial(tracking.backtest, market, traded=True, progress=False)

    def savings() -> Iterator[tuple[object, ...]]:
        for k, (least_saved, most_error) in _TARGETS.items():
            steered = run("msp-steady", k, taxes=tracking.Taxes(), cache=cache)
            own = steered.summary.iloc[0]
            met = target(f"Tax saved at K = {k}", own.tax_saved >= least_saved and own.test_te <= most_error)
            yield k, "MSP Steady", *_row(steered), met
            yield k, "Blind to tax", *_row(run("msp-steady", k, taxes=tracking.Taxes(harvest=0), cache=cache)), ""
            yield k, "The simple rule", *_row(_by_simple_rule(market, k, cache)), ""
            if k == min(_TARGETS):  # a regression on 100 days cannot choose 100 stocks
                yield k, "Plain MSP", *_row(run("msp", k, taxes=tracking.Taxes(), cache=cache)), ""

    def times() -> Iterator[tuple[object, ...]]:
        for k in _TARGETS:
            without = seconds(partial(run, "msp-steady", k), 3)
            taxed = seconds(partial(run, "msp-steady", k, taxes=tracking.Taxes()), 3)
            met = target(f"Time with tax at K = {k}", taxed <= _MOST_SLOWDOWN * without)
            yield k, f"{without:.2f} s", f"{taxed:.2f} s", f"{taxed / without:.2f}", met

    header = f"K | Method | {_HEADER} | Losses washed | Target"
    table("Tax on the S&P 500 with its true weights", header, savings())
    table("The time of a backtest with tax", "K | Without | With | Ratio | Target", times())


def tax_worth() -> None:
    market, runs = reference.sp500_with_weights(), []
    for skipped in _STARTS:
        run = partial(tracking.backtest, market, "msp-steady", 100, traded=True, progress=False, cache={})
        for who, (taxes, amount) in _TAXPAYERS.items():
            summary = run(start=market.returns.index[skipped], taxes=taxes, amount=amount).summary.iloc[0]
            runs.append({"who": who, **summary[_FIGURES]})
    means = pd.DataFrame(runs).groupby("who", sort=False).mean()
    usual, alone = means.loc[_USUAL], means.loc[_ALONE]
    met = {
        _USUAL: target("The usual saving", usual.tax_saved >= _LEAST_SAVED_USUALLY),
        _ALONE: target("No other gains", alone.tax_saved >= _LEAST_SAVED_ALONE and alone.test_te <= _MOST_ERROR_ALONE),
    }
    rows = ((who, *(f"{figure:.2%}" for figure in own), met.get(who, "")) for who, own in means.iterrows())
    table(f"Who saves how much at K = 100: the mean of {len(_STARTS)} starts", f"For whom | {_HEADER} | Target", rows)


def _runs() -> Iterator[dict[str, object]]:
    """Every market, start and K."""
    for name, market in reference.daily_markets().items():
        for skipped in _STARTS:
            start = market.returns.index[skipped]
            harvests = _HARVESTS if skipped in _COMPARED_STARTS else (tracking.Taxes().harvest,)
            run = partial(tracking.backtest, market, "msp-steady", start=start, traded=True, progress=False, cache={})
            for k in _TARGETS:
                for harvest in harvests:
                    summary = run(k, taxes=tracking.Taxes(harvest=harvest)).summary.iloc[0]
                    yield {"market": name, "skipped": skipped, "k": k, "harvest": harvest, **summary[_FIGURES]}


def _spread(figures: pd.Series) -> str:
    return f"{figures.mean():.2%} ({figures.min():.2%} to {figures.max():.2%})"


def tax_spread() -> None:
    runs = pd.DataFrame(_runs())
    usual = runs[runs["harvest"] == tracking.Taxes().harvest]
    by_market = usual.groupby(["market", "k"], sort=False)
    rows = ((*key, *(_spread(own[name]) for name in _FIGURES)) for key, own in by_market)
    table(f"The mean and range over {len(_STARTS)} starts", f"Market | K | {_HEADER}", rows)

    compared = runs[runs["skipped"].isin(_COMPARED_STARTS)]
    means = compared.groupby(["k", "harvest"])[_FIGURES].mean()
    rows = ((k, f"{harvest:g}", *(f"{figure:.2%}" for figure in own)) for (k, harvest), own in means.iterrows())
    title = f"What `harvest` trades: the mean over those markets and {len(_COMPARED_STARTS)} of the starts"
    table(title, f"K | harvest | {_HEADER}", rows)
