"""The rolling backtest."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.holdings import account_of
from tracking.common.progress import Progress, reporting
from tracking.data.flattery import FLATTERY
from tracking.data.market import Market
from tracking.engine.after_tax import with_tax
from tracking.engine.caveats import run_caveats
from tracking.engine.funding import Funding
from tracking.engine.metrics import summarise
from tracking.engine.result import Backtest
from tracking.engine.taxed import TaxedAccount
from tracking.engine.walk import Period, walk
from tracking.portfolio.constraints import Constraints, matched
from tracking.portfolio.labels import Methods, chosen_methods, msp_key
from tracking.portfolio.methods import PAPER_METHODS, STEADINESS
from tracking.portfolio.policy import Settings, require_market
from tracking.risk.cache import Cache
from tracking.tax.rates import Taxes


def backtest(
    market: Market,
    methods: Methods = PAPER_METHODS,
    n_stocks: int = 20,
    train: int = 100,
    test: int = 20,
    start: Any = None,
    end: Any = None,
    traded: bool = False,
    cost_bps: float = 5,
    constraints: Constraints | None = None,
    *,
    holdings: Any = None,
    taxes: Taxes | None = None,
    amount: float | None = None,
    deposit: float = 0,
    delay: int = 0,
    steadiness: float = STEADINESS,
    progress: Progress = True,
    cache: Cache | None = None,
) -> Backtest:
    """Fit each method on `train` days, hold its `n_stocks` for the next `test` days, and move on by `test`.

    Args:
        methods: Names, or a dict from your own labels to names, scikit-learn regressors, or functions that take
            (stock returns, index returns, n_stocks) and give weights by ticker.
        start, end: The first and last return dates to use. Nothing outside them is seen.
        traded: Long-only and fully invested, with drift and costs. Otherwise the paper's fixed regression weights.
        cost_bps: Paid on every amount bought or sold in traded mode, in hundredths of a percent.
        constraints: Limits for traded mode.
        holdings: An account to start from in traded mode, as for `build`. It is valued on the first rebalance day.
        taxes: Tax every method in traded mode. MSP Steady also steers by it.
        amount, deposit: The money at the start, by default a million, and what is added at each later rebalance.
        delay: Days from a fit's last day to its trades. With 0 they are made at the close that the fit saw.
        steadiness: For MSP Steady: replacing 1% of the portfolio must cut the modelled tracking error by this many %.
        progress: Whether a long run shows progress, or a function to call with the periods done and their total.
        cache: A dict in which to keep risk models, so that later calls on the same data are quicker.
    """
    require_market(market)
    account = None if holdings is None else account_of(holdings)
    limits, warnings = matched(constraints, market, account.positions.index if account else ())
    keys, labelled = chosen_methods(methods)
    settings = Settings(keys, n_stocks, train, test, traded, cost_bps, limits, steadiness, delay, labelled)
    market = market.between(start, end)
    settings.require_data(market, settings.test)
    accounts, amount, on_money = Funding(account, amount, deposit, taxes).opened(market, settings)
    if account:
        market = replace(market, sources=market.sources + account.sources)
    rows, sectors = settings.rebalances(market), not market.sectors.empty
    with reporting(progress, "Backtest") as report:
        walked = walk(
            market, [settings], rows, report, sectors=sectors, cache=cache, accounts=accounts, deposit=deposit
        )
    result = result_of(market, settings, walked, warnings + on_money)
    if deposit or taxes:
        result.settings.update(amount=amount, deposit=float(deposit))
    if taxes is None:
        return result
    result.settings["taxes"] = asdict(taxes)
    taxed = {
        name: each for name, each in zip(settings.methods, accounts, strict=True) if isinstance(each, TaxedAccount)
    }
    return with_tax(result, market, taxed, rows)


def result_of(market: Market, settings: Settings, walked: list[list[Period]], warnings: list[str]) -> Backtest:
    everything = [period for periods in walked for period in periods]
    periods = pd.DataFrame([period.facts for period in everything]).assign(simulated=market.simulated)
    weights = pd.DataFrame(
        [(p.facts["method"], p.facts["period"], *holding) for p in everything for holding in p.weights.items()],
        columns=["method", "period", "ticker", "weight"],
    )
    earned = {m: np.concatenate([p.returns for p in own]) for m, own in zip(settings.methods, walked, strict=True)}
    first_row = settings.train + settings.delay
    index = market.index_returns.iloc[first_row : first_row + settings.test * len(walked[0])]
    returns = pd.DataFrame({"index": index, **earned}).rename_axis("date")
    dates = market.returns.index[[0, -1]]
    first, last = dates.strftime("%Y-%m-%d") if market.dated else dates.tolist()
    record = settings.record()
    return Backtest(
        periods=periods,
        weights=weights,
        summary=summarise(periods, returns, market.periods_per_year, msp_key(record)),
        returns=returns,
        index_sectors=pd.DataFrame(
            [(p.facts["period"], *sector) for p in walked[0] for sector in p.index_sectors.items()],
            columns=["period", "sector", "weight"],
        ),
        stocks=market.about(weights["ticker"].unique()),
        settings={
            "data": market.title,
            "index": str(market.index_returns.name),
            "simulated": market.simulated,
            "periods_per_year": market.periods_per_year,
            "start": first,
            "end": last,
            **record,
            "flattered_by": [kind for kind in FLATTERY if any(each.kind == kind for each in market.findings)],
        },
        warnings=tuple(run_caveats(market, settings, walked, warnings)),
        sources=market.sources,
    )
