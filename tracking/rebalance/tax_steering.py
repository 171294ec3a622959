"""Steering a strategy by tax: each lot's price, the trades that would wash a loss, and a budget of gains."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tracking.common.errors import InputError
from tracking.portfolio.strategy import Decide, Holdings, SellingPrice, Target
from tracking.portfolio.window import Window
from tracking.tax.selling import Queue, Taxable

# The range of the extra price on gains that meets a budget, in points of tracking error for a point of gains.
_LEAST_PRICE, _MOST_PRICE = 1e-3, 8.0
_BISECTIONS = 9
_LEAST_TAX_PRICE = 30.0  # the same for a point of tax where it must be least: more than any tracking is worth
_FOR_CLOSING = (0, 0.5, 0.75)  # of a budget. Spent on closing alone, it would leave the rest badly weighted
_SLACK = 1e-12  # of the account


@dataclass(frozen=True, eq=False)
class Steering:
    """A taxable account on one day. Weights and gains are shares of `amount`."""

    taxable: Taxable
    window: Window
    prices: Mapping[str, float]
    amount: float
    queues: dict[str, Queue]
    day: date
    least_tax: bool = False  # whether to pay tax only where nothing else will do

    @classmethod
    def of(cls, taxable: Taxable, window: Window, day: date, prices: Mapping[str, float], amount: float) -> "Steering":
        return cls(taxable, window, prices, amount, taxable.queues(day, prices), day)

    def target(self, decide: Decide, holdings: Holdings, n_stocks: int, margin: float = 0.0) -> Target:
        """The strategy's choice when it sees the tax. `margin` is money to leave unused of a budget of gains."""
        holdings = self.restricted(holdings)
        target = self._decided(decide, holdings, 0.0)
        most = self.taxable.taxes.max_gains
        if most is None:
            return target
        budget = (max(most - self.taxable.gains_in(self.day.year), 0.0) - margin) / self.amount
        needed = self.gains(holdings, target)
        if needed <= budget + _SLACK:
            return target
        # A budget for part of the way closes that part of the holdings beyond K, and spends at most half on that.
        # The rest goes to the tracking error, or if that has no use for it, to closing more.
        beyond = max(len(holdings.weights) - n_stocks, 0)
        in_step = math.ceil(beyond * (1 - budget / needed)) if budget > 0 else beyond
        for_nothing, for_half, for_most = (self._remaining(holdings, beyond, budget * share) for share in _FOR_CLOSING)
        extra = max(min(in_step, for_nothing), for_half)
        target, binds = self._within(decide, replace(holdings, extra_stocks=extra), budget)
        if not binds and for_most < extra:
            target, _ = self._within(decide, replace(holdings, extra_stocks=for_most), budget)
        lacking = n_stocks - len(holdings.weights)
        if lacking > 0 and self.gains(holdings, target) > budget + _SLACK:  # more stocks would have to be paid for
            with suppress(InputError):  # unless the limits need them
                fewer, _ = self._within(decide, replace(holdings, extra_stocks=-lacking), budget)
                target = min(target, fewer, key=lambda each: self.gains(holdings, each))
        return target

    def restricted(self, holdings: Holdings) -> Holdings:
        """The holdings, with the trades marked that would wash a loss."""
        owner = self.taxable.owner
        barred = self.taxable.recent_losses(self.day)
        # A loss in one share class would be washed by buying another on the same day.
        losers: dict[str, set[str]] = {}
        for ticker, queue in self.queues.items():
            if any(lot.cost is not None and self.prices[ticker] < lot.cost for lot in queue.lots):
                losers.setdefault(owner(ticker), set()).add(ticker)
        owners = zip(self.window.tickers, map(owner, self.window.tickers), strict=True)
        unbuyable = (ticker for ticker, own in owners if own in barred or (own in losers and losers[own] != {ticker}))
        held = {ticker: queue for ticker, queue in self.queues.items() if ticker in holdings.weights}
        least_kept = {
            ticker: holdings.weights[ticker] - self._weight(ticker, queue.safe_shares)
            for ticker, queue in held.items()
            if queue.safe_shares < np.inf
        }
        unclosable = frozenset(ticker for ticker, queue in held.items() if not queue.may_close)
        return replace(holdings, unbuyable=frozenset(unbuyable), least_kept=least_kept, unclosable=unclosable)

    def gains(self, holdings: Holdings, target: Target) -> float:
        """The net gains of going to the target."""
        after = target.by_ticker(self.window)
        return sum(self._gain(ticker, weight - after.get(ticker, 0.0)) for ticker, weight in holdings.weights.items())

    def _weight(self, ticker: str, shares: float) -> float:
        return shares * self.prices[ticker] / self.amount

    def _gain(self, ticker: str, sold: float) -> float:
        if sold <= _SLACK:
            return 0.0
        price = self.prices[ticker]
        picks = self.queues[ticker].picks(sold * self.amount / price)
        return sum(shares * lot.gain(price) for lot, shares in picks) / self.amount

    def _decided(self, decide: Decide, holdings: Holdings, gain_price: float) -> Target:
        sales = {ticker: self._selling_price(ticker, gain_price) for ticker in holdings.weights}
        try:
            return decide(replace(holdings, sales=sales))
        except InputError:
            if not (holdings.unbuyable or holdings.least_kept):
                raise
        # The limits cannot be met without a wash sale. It is booked and reported.
        return decide(replace(holdings, sales=sales, unbuyable=frozenset(), least_kept={}, unclosable=frozenset()))

    def _selling_price(self, ticker: str, gain_price: float) -> SellingPrice:
        """A lot that must go before a cheaper one shares its price with it, so that the prices rise."""
        queue, price, harvest = self.queues[ticker], self.prices[ticker], self.taxable.taxes.harvest
        sizes: list[float] = []
        prices: list[float] = []
        for lot, reluctance in zip(queue.lots, queue.reluctance, strict=True):
            size = self._weight(ticker, lot.shares)
            tax_price = max(harvest, _LEAST_TAX_PRICE) if self.least_tax and reluctance > 0 else harvest
            own = tax_price * reluctance + gain_price * lot.gain(price) / price
            while prices and prices[-1] >= own:
                earlier = sizes.pop()
                own = (earlier * prices.pop() + size * own) / (earlier + size)
                size += earlier
            sizes.append(size)
            prices.append(own)
        return SellingPrice(np.array(sizes), np.array(prices))

    def _remaining(self, holdings: Holdings, beyond: int, budget: float) -> int:
        """How many holdings stay beyond K, if those with the least gains are closed for as long as the budget lasts."""
        gains = sorted(self._gain(ticker, weight) for ticker, weight in holdings.weights.items())
        return beyond - int(np.count_nonzero(np.cumsum(gains[:beyond]) <= max(budget, 0.0)))

    def _within(self, decide: Decide, holdings: Holdings, budget: float) -> tuple[Target, bool]:
        """The target at the least extra price on gains that meets the budget, and whether that took any."""

        def meets(target: Target) -> bool:
            return self.gains(holdings, target) <= budget + _SLACK

        best = self._decided(decide, holdings, 0.0)
        if meets(best):
            return best, False
        cheap, dear = _LEAST_PRICE, _MOST_PRICE
        best = self._decided(decide, holdings, dear)
        if not meets(best):
            return self._without_gains(decide, holdings, best), True
        for _ in range(_BISECTIONS):
            price = float(np.sqrt(cheap * dear))
            target = self._decided(decide, holdings, price)
            if meets(target):
                best, dear = target, price
            else:
                cheap = price
        return best, True

    def _without_gains(self, decide: Decide, holdings: Holdings, otherwise: Target) -> Target:
        """Sell no holding that has a lot with a gain, if the limits and any withdrawal allow that."""
        winners = {
            ticker: weight
            for ticker, weight in holdings.weights.items()
            if any(lot.gain(self.prices[ticker]) > 0 for lot in self.queues[ticker].lots)
        }
        locked = replace(
            holdings, least_kept=holdings.least_kept | winners, unclosable=holdings.unclosable | set(winners)
        )
        try:
            return min(decide(locked), otherwise, key=lambda target: self.gains(holdings, target))
        except InputError:
            return otherwise
