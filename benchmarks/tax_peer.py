"""One taxed rebalance of the whole index, against taxrebalance on the same lots and the same risk model."""

import time
from dataclasses import dataclass
from datetime import date

import numpy as np
from threadpoolctl import threadpool_limits

import tracking
from benchmarks import reference
from benchmarks.measure import table, target
from tracking.accounts.opening import empty_ledger
from tracking.engine.quotes import Quotes
from tracking.engine.simulation import USUAL_AMOUNT
from tracking.portfolio.policy import Policy
from tracking.portfolio.steady import steady
from tracking.portfolio.window import Window, Windows
from tracking.rebalance.positions import Positions
from tracking.rebalance.step import rebalance
from tracking.tax.ledger import Ledger
from tracking.tax.lots import Lot

_DAY = "2019-06-03"
_AGES = (400, 170, 60)  # of each stock's lots, in trading days: one is long-term, and none could wash a loss
_MOST_ERROR = 0.01  # the peer's cap
_COST_BPS = 5
_LEAST_SPEEDUP = 200
_HARVESTS = np.geomspace(0.01, 100, 41)  # tried for the match, which need not be monotone
_REPEATS = 5
_DUST = 1e-7  # of the account: a smaller weight is no holding


@dataclass(frozen=True, eq=False)
class _Case:
    market: tracking.Market
    window: Window
    day: date
    prices: dict[str, float]
    purchases: list[tuple[date, str, float, float]]  # day, ticker, shares, price

    def ledger(self) -> Ledger:
        ledger = empty_ledger(tracking.Taxes(), self.market, -1)
        for purchase in self.purchases:
            ledger.buy(*purchase)
        return ledger

    @property
    def values(self) -> dict[str, float]:
        values = dict.fromkeys(self.prices, 0.0)
        for _, ticker, shares, _ in self.purchases:
            values[ticker] += shares * self.prices[ticker]
        return {ticker: value for ticker, value in values.items() if value}

    @property
    def amount(self) -> float:
        return sum(self.values.values())

    def covariance(self) -> np.ndarray:
        """Yearly. The index's own variance changes nothing for a full portfolio, but makes cash the risk that it is."""
        risk = self.window.factor_risk
        daily = risk.loadings @ risk.loadings.T + np.diag(risk.specific) + self.window.index.var()
        return daily * self.window.periods_per_year

    def tracking_error(self, weights: np.ndarray) -> float:
        active = weights - self.window.factor_risk.index_weights
        return float(np.sqrt(active @ self.covariance() @ active))

    def saved(self, sales: list[tuple[Lot, float]]) -> float:
        """The tax that selling these shares of these lots saves, as a share of the account."""
        gains = {True: 0.0, False: 0.0}
        for lot, shares in sales:
            gains[lot.is_long(self.day)] += shares * lot.gain(self.prices[lot.ticker])
        return -tracking.Taxes().on(short=gains[False], long=gains[True]) / self.amount


@dataclass(frozen=True)
class _Rebalance:
    seconds: float  # of CPU
    tracking_error: float
    saved: float
    stocks: int


def _case() -> _Case:
    """An account that bought the index three times, for a third of the money each."""
    market = reference.sp500_with_weights()
    windows, quotes = Windows(market, 100), Quotes.from_prices(market)
    days = market.returns.index.date
    row = market.returns.index.get_loc(_DAY)
    window = windows.before(row + 1)
    prices = quotes.on(row, window.tickers)
    purchases = []
    for age in _AGES:
        then = windows.before(row - age + 1)
        for ticker, weight in zip(then.tickers, then.index_weights, strict=True):
            if weight > 0 and ticker in prices:
                price = quotes.on(row - age, [ticker])[ticker]
                purchases.append((days[row - age], ticker, USUAL_AMOUNT / len(_AGES) * weight / price, price))
    return _Case(market, window, days[row], prices, purchases)


def _ours(case: _Case, taxes: tracking.Taxes, k: int) -> _Rebalance:
    ledger, window = case.ledger(), case.window
    shares = {ticker: ledger.shares(ticker) for ticker in ledger.lots}
    prices = np.vectorize(case.prices.get)
    positions = Positions.of(window, shares, prices, case.amount, taxes=taxes, ledger=ledger, day=case.day)
    policy = Policy(n_stocks=k, traded=True, taxes=taxes)
    decide = steady(window, policy)

    started = time.process_time()
    result = rebalance(window, positions, policy, decide)
    took = time.process_time() - started

    assert result.after.ledger is not None
    sales = [(sale.lot, sale.lot.shares) for sale in result.after.ledger.sales]
    return _Rebalance(took, case.tracking_error(result.weights), case.saved(sales), len(result.target.columns))


def _theirs(case: _Case) -> _Rebalance:
    """It is asked for the most tax saved under its cap, with every loss counted in full as ours are."""
    import taxrebalance as peer

    taxes = tracking.Taxes()
    held = [lot for lots in case.ledger().lots.values() for lot in lots]
    lots = [
        peer.TaxLot(str(number), lot.ticker, lot.shares, lot.cost, (case.day - (lot.acquired or case.day)).days)
        for number, lot in enumerate(held)
    ]
    portfolio = peer.Portfolio.from_tax_lots(lots, prices=case.prices)
    index = dict(zip(case.window.tickers, case.window.factor_risk.index_weights, strict=True))
    policy = peer.UnitedStatesLots(taxes.short_rate, taxes.long_rate)
    config = peer.RebalanceConfig(_MOST_ERROR, _COST_BPS, loss_utilization=1, future_recapture_fraction=0)
    covariance = case.covariance()

    started = time.process_time()
    result = peer.rebalance(portfolio, target_weights=index, covariance=covariance, tax_policy=policy, config=config)
    took = time.process_time() - started

    if not result.feasible:
        raise SystemExit(f"taxrebalance found no portfolio: {result.summary()}")
    weights = np.array(result.decision["post_weights"])
    sales = [(held[int(trade["lot_id"])], trade["shares"]) for trade in result.trades if trade["side"] == "SELL"]
    return _Rebalance(took, case.tracking_error(weights), case.saved(sales), int((weights > _DUST).sum()))


def _fastest(case: _Case, harvest: float, k: int) -> _Rebalance:
    runs = [_ours(case, tracking.Taxes(harvest=harvest), k) for _ in range(_REPEATS)]
    return min(runs, key=lambda run: run.seconds)


def _matching_harvest(case: _Case, k: int, most_error: float) -> float:
    """The one that saves the most at no more than this tracking error."""
    runs = {harvest: _ours(case, tracking.Taxes(harvest=harvest), k) for harvest in (0.0, *_HARVESTS)}
    within = [harvest for harvest, run in runs.items() if run.tracking_error <= most_error]
    return max(within, key=lambda harvest: runs[harvest].saved, default=0.0)


def tax_peer() -> None:
    case = _case()
    everything = len(case.values)
    with threadpool_limits(1):
        theirs = _theirs(case)
        settings = {
            "the default": (tracking.Taxes().harvest, everything),
            "matched": (_matching_harvest(case, everything, theirs.tracking_error), everything),
            "matched, as many stocks": (_matching_harvest(case, theirs.stocks, theirs.tracking_error), theirs.stocks),
        }
        ours = {name: _fastest(case, *setting) for name, setting in settings.items()}

    def figures(run: _Rebalance) -> tuple[object, ...]:
        return run.stocks, f"{run.tracking_error:.3%}", f"{run.saved:.3%}", f"{1e3 * run.seconds:,.0f} ms"

    rows = [("taxrebalance", "", *figures(theirs), "", "")]
    for name, run in ours.items():
        speedup = theirs.seconds / run.seconds
        met = target(f"Speed against taxrebalance, {name}", speedup >= _LEAST_SPEEDUP)
        rows.append((f"MSP Steady, {name}", f"{settings[name][0]:.2g}", *figures(run), f"{speedup:,.0f}", met))
    header = "Method | harvest | Stocks after | Modelled TE | Tax saved | CPU | Times faster | Target"
    table(f"One rebalance of {everything} stocks and {len(case.purchases):,} lots", header, rows)
