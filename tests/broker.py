"""A small broker for tests. It shares no code with the product: it reads orders as text, and writes CSV files."""

import csv
from dataclasses import dataclass
from datetime import date, timedelta

MONTH = timedelta(days=30)
COST = 0.0005


@dataclass(eq=False)
class Lot:
    symbol: str
    shares: float
    cost: float
    day: date


class Broker:
    """It lets the cash go below zero, so that a test can see it. It refuses to sell shares that are not there."""

    def __init__(self, cash, name="Individual", number="U1234567"):
        self.cash, self.name, self.number = cash, name, number
        self.lots = []
        self.purchases = []  # The lot that each made, and its shares.
        self.sales = []  # The day, the lot, the shares and the price.
        self.lowest_cash = cash

    def shares(self):
        held = {}
        for lot in self.lots:
            held[lot.symbol] = held.get(lot.symbol, 0) + lot.shares
        return held

    def value(self, prices):
        return self.cash + sum(shares * prices[symbol] for symbol, shares in self.shares().items())

    def buy(self, day, symbol, shares, price):
        self.lots.append(Lot(symbol, shares, price, day))
        self.purchases.append((self.lots[-1], shares))
        self.cash -= shares * price * (1 + COST)
        self.lowest_cash = min(self.lowest_cash, self.cash)

    def sell(self, day, symbol, shares, price, named=""):
        """The lots that are `named`, as in "10 of 2020-01-02 at 5.00; ...", or else the oldest."""
        wanted = [(float(words[0]), words[2]) for words in map(str.split, named.split(";")) if words]
        for most, bought in wanted or [(shares, "an")]:
            count = min(most, shares)
            shares -= count
            for lot in [lot for lot in self.lots if lot.symbol == symbol and bought in ("an", str(lot.day))]:
                if part := min(count, lot.shares):
                    self.sales.append((day, lot, part, price))
                    lot.shares, count = lot.shares - part, count - part
                    self.cash += part * price * (1 - COST)
            assert count < 1e-6, f"{symbol} of {bought} is oversold by {count}"
        assert shares < 1e-6, f"The lots of {symbol} do not add up to the order"
        self.lots = [lot for lot in self.lots if lot.shares > 1e-9]

    def trade(self, orders_csv, day, prices, filled=lambda: 1.0):
        """As the checklist says: the sales first, then purchases while the cash covers them at their limits.

        Returns whether every sale was filled in full, and the purchases that were left out for lack of cash.
        """
        all_sold, left_out = True, []
        for order in csv.DictReader(orders_csv.splitlines()):
            symbol, shares, price = order["ticker"], float(order["shares"]), prices[order["ticker"]]
            limit = float(order.get("limit_price") or price)
            part = filled()
            count = shares if part == 1 else int(part * shares)
            if order["action"] == "SELL":
                count = count if price >= limit else 0
                self.sell(day, symbol, count, price, order.get("lots", ""))
                all_sold &= count == shares
            elif shares * limit * (1 + COST) > self.cash + 1e-6:
                left_out.append(symbol)
            elif count and price <= limit:
                self.buy(day, symbol, count, price)
        return all_sold, left_out

    def positions_file(self, path, prices):
        rows = [(symbol, shares, round(shares * prices[symbol], 2)) for symbol, shares in self.shares().items()]
        rows = [(self.number, self.name, *row) for row in [*rows, ("Cash", "", round(self.cash, 2))]]
        return _write(path, ["Account Number", "Account Name", "Symbol", "Quantity", "Market Value"], rows)

    def lots_file(self, path):
        rows = [(lot.symbol, lot.shares, round(lot.shares * lot.cost, 2), lot.day) for lot in self.lots]
        return _write(path, ["Symbol", "Quantity", "Cost Basis", "Date Acquired"], rows)

    def losses(self):
        return sum(shares * max(lot.cost - price, 0) for _, lot, shares, price in self.sales)

    def washed(self, *others):
        """The losses with a purchase within 30 days, here or at the `others`, that was not sold by then."""
        washed, used = 0.0, {}
        for day, sold, shares, price in self.sales:
            for broker in (self, *others) if price < sold.cost else ():
                for lot, bought in broker.purchases:
                    if lot.symbol == sold.symbol and lot is not sold and abs(lot.day - day) <= MONTH:
                        gone = sum(count for when, each, count, _ in broker.sales if each is lot and when <= day)
                        matched = max(min(shares, bought - gone - used.get(lot, 0)), 0)
                        used[lot], shares = used.get(lot, 0) + matched, shares - matched
                        washed += matched * (sold.cost - price)
        return washed


def _write(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path
