"""Preventing wash sales. `ledger.py` books those that happen all the same.

A loss is washed if the same company is bought within 30 days before or after it. So there are two rules:

- `unbuyable`: after a loss, the company is not bought.
- `sale_queues`: after a purchase, no loss is taken in the company while that purchase is still held.

`rebalance/starting.py` turns both into limits. `portfolio/bounds.py` holds the target weights to those, and
`rebalance/ordering.py` holds the rounded orders to them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from math import inf

from tracking.data.sessions import last_fill_day
from tracking.tax.ledger import WASH_WINDOW, Ledger
from tracking.tax.lots import DUST, Lot, Picks, taken
from tracking.tax.rates import Taxes
from tracking.tax.selling import sale_rates

PETTY_LOSS = 1.0  # A tax return is in whole dollars, so washing less than this is not worth avoiding.
_TINY_LOTS = 100.0  # Lots that are worth less than this together, as reinvested dividends often are.


@dataclass(frozen=True)
class SaleQueue:
    """One holding's lots, in the order in which to sell them."""

    lots: list[Lot]
    tax_costs: dict[Lot, float]  # The tax on one unit of money sold.
    price: float
    safe_shares: float = inf  # How many can be sold in this order without a wash sale.
    may_close: bool = True  # Whether selling the whole holding washes nothing.

    def picks(self, shares: float) -> Picks:
        """The lots for a sale. One that stops short of the losses need not clear away the recent purchases first."""
        in_order = taken(self.lots, shares)
        winners = [lot for lot in self.lots if not lot.is_under_water(self.price)]
        if _shares(winners) < shares:
            return in_order
        cheapest = taken(sorted(winners, key=self.tax_costs.__getitem__), shares)
        is_better = self._tax(cheapest) < self._tax(in_order) - DUST and self._gain(cheapest) <= self._gain(in_order)
        return cheapest if is_better else in_order

    def _tax(self, picks: Picks) -> float:
        return sum(shares * self.tax_costs[lot] for lot, shares in picks)

    def _gain(self, picks: Picks) -> float:
        return sum(shares * lot.gain(self.price) for lot, shares in picks)


def recent_losses(ledger: Ledger, day: date) -> dict[str, date]:
    """The companies in which a purchase on this day would wash a loss, and the day of each one's latest loss."""
    losses = [(sold, ticker) for sold, ticker in ledger.unseen_losses if abs(day - sold) <= WASH_WINDOW]
    for sale in reversed(ledger.sales):
        if day - sale.day > WASH_WINDOW:
            break
        if sale.lot.is_under_water(sale.price):
            losses.append((sale.day, sale.lot.ticker))
    return {ledger.company_of(ticker): sold for sold, ticker in sorted(losses)}


def unbuyable(ledger: Ledger, day: date, prices: Mapping[str, float], tickers: Iterable[str]) -> list[bool]:
    """For each ticker, whether buying it could wash a recent loss, or one taken today in another share class."""
    sold_at_a_loss = recent_losses(ledger, day)
    under_water = defaultdict(set)
    for ticker, lots in ledger.lots.items():
        if any(lot.is_under_water(prices[ticker]) for lot in lots):
            under_water[ledger.company_of(ticker)].add(ticker)

    def is_barred(ticker: str) -> bool:
        company = ledger.company_of(ticker)
        return company in sold_at_a_loss or (company in under_water and under_water[company] != {ticker})

    return [is_barred(ticker) for ticker in tickers]


def sale_queues(ledger: Ledger, taxes: Taxes, day: date, prices: Mapping[str, float]) -> dict[str, SaleQueue]:
    """For each holding, the order of its lots that pays the least tax and washes nothing."""
    since = day - WASH_WINDOW
    recent: dict[str, list[Lot]] = defaultdict(list)
    for ticker, lots in ledger.lots.items():
        recent[ledger.company_of(ticker)] += [lot for lot in lots if lot.acquired and lot.acquired >= since]
    bought_elsewhere = {ledger.company_of(ticker) for ticker in taxes.elsewhere}
    for lot in ledger.elsewhere:
        # The sale is filled after the day of the prices, so a planned purchase is measured from that later day.
        if lot.acquired and since <= lot.acquired <= last_fill_day(day) + WASH_WINDOW:
            bought_elsewhere.add(ledger.company_of(lot.ticker))

    queues, rates = {}, sale_rates(ledger, taxes, day, prices)
    for ticker, lots in ledger.lots.items():
        company = ledger.company_of(ticker)
        other_class_bought = any(lot.ticker != ticker for lot in recent[company])
        no_losses = company in bought_elsewhere or other_class_bought or newer_than_prices(recent[company], day)
        costs = {lot: rates.tax_cost(lot, day, prices[ticker]) for lot in lots}
        queues[ticker] = _queue(costs, recent[company], no_losses, prices[ticker])
    return queues


def newer_than_prices(lots: list[Lot], day: date) -> bool:
    """Whether any lot was bought after the day of the prices, which then cannot show a true loss."""
    return any(lot.acquired and lot.acquired > day for lot in lots)


def _queue(costs: dict[Lot, float], recent: list[Lot], no_losses: bool, price: float) -> SaleQueue:
    order = sorted(costs, key=costs.__getitem__)
    losers = [lot for lot in order if lot.is_under_water(price)]
    if not losers or not (no_losses or recent):
        return SaleQueue(order, costs, price)

    winners = [lot for lot in order if lot not in losers]
    if -sum(lot.shares * lot.gain(price) for lot in losers) < PETTY_LOSS:
        return SaleQueue(winners + losers, costs, price)
    if no_losses:  # Any loss would be washed, so the losing lots go last and save no tax.
        costs = costs | dict.fromkeys(losers, 0.0)
        return SaleQueue(winners + losers, costs, price, safe_shares=_shares(winners), may_close=False)

    # Recent purchases wash nothing once they are sold. So they go before the losses, and the two are weighed as one.
    recent_winners = [lot for lot in recent if lot not in losers]
    recent_losers = [lot for lot in losers if lot in recent]
    bundle = recent_winners + recent_losers + [lot for lot in losers if lot not in recent]
    mean_cost = sum(costs[lot] * lot.shares for lot in bundle) / _shares(bundle)
    cheaper = [lot for lot in winners if lot not in recent and costs[lot] < mean_cost]
    dearer = [lot for lot in winners if lot not in recent and costs[lot] >= mean_cost]
    # Two recent losers wash each other if a sale stops among them. That hardly happens where they are tiny.
    may_stop_among_them = len(recent_losers) > 1 and _shares(recent_losers) * price > _TINY_LOTS
    safe_shares = _shares(cheaper + recent_winners) if may_stop_among_them else inf
    return SaleQueue(cheaper + bundle + dearer, costs, price, safe_shares)


def _shares(lots: list[Lot]) -> float:
    return sum(lot.shares for lot in lots)
