"""Rebuild the made-up statements of docs/first-year.md:  python -m scripts.make_first_year

It takes the guide's steps, and plays a broker that fills every order on the next day, at the close or at its limit.
Run it again whenever a change to the product changes the guide's orders.
"""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import tracking
from tracking.outputs.files import write_file

FOLDER = Path(__file__).parents[1] / "data" / "first-year"
COLUMNS = ["Account Number", "Account Name", "As of", "Symbol", "Quantity", "Price", "Market Value"]


@dataclass
class BrokerAccount:
    name: str
    number: str
    cash: float
    shares: Counter[str] = field(default_factory=Counter)


@dataclass
class Year:
    book: tracking.Book
    market: tracking.Market

    @property
    def prices(self) -> pd.DataFrame:
        assert self.market.prices is not None
        return self.market.prices

    def state(self, day: str, *accounts: BrokerAccount) -> None:
        """Write one file of these accounts' positions, and put it in the book."""
        rows: list[tuple[object, ...]] = []
        for account in accounts:
            about = account.number, account.name, day
            for ticker, shares in sorted((+account.shares).items()):
                price = round(self.prices[ticker].loc[day], 2)
                rows.append((*about, ticker, str(shares), price, shares * price))
            rows.append((*about, "Cash", None, None, account.cash))
        name = accounts[0].name.lower() if len(accounts) == 1 else "both"
        path = FOLDER / f"{name}-{day}.csv"
        write_file(
            path, pd.DataFrame(rows, columns=COLUMNS).to_csv(index=False, float_format="%.2f", lineterminator="\n")
        )
        for result in self.book.update_all(path, market=self.market).values():
            if isinstance(result, tracking.InputError):
                raise result

    def trade(self, day: str, account: BrokerAccount, deposit: float = 0) -> None:
        orders = self.book.build(account.name, self.market, day, deposit).orders()
        self.book.record(account.name, orders)
        account.cash += deposit
        closes = self.prices[self.prices.index > day].iloc[0]
        for order in orders.table.to_dict("records"):
            ticker, is_purchase = order["ticker"], order["action"] == "BUY"
            shares = int(order["shares"]) if is_purchase else -int(order["shares"])
            price = (min if is_purchase else max)(closes[ticker], order["limit_price"])
            account.shares[ticker] += shares
            account.cash -= shares * price


def play(year: Year) -> None:
    joint = BrokerAccount("Joint", "00000001", 100_000.0)
    ira = BrokerAccount("IRA", "00000002", 40_000.0)
    year.book.add("Joint", n_stocks=30, bracket="24")
    year.state("2017-01-03", joint)
    year.trade("2017-01-03", joint)
    year.state("2017-02-03", joint)
    year.trade("2017-02-03", joint)
    year.state("2017-03-03", joint)
    year.trade("2017-03-03", joint, deposit=10_000)
    year.state("2017-04-03", joint)

    year.book.change("Joint", household="Home")
    year.book.add("IRA", household="Home", n_stocks=20, account_type="untaxed")
    year.state("2017-04-03", ira)
    year.trade("2017-04-03", ira)

    joint.cash += 2_000  # The book is not told of this deposit, so it asks.
    year.state("2017-05-03", joint, ira)
    year.book.settle("Joint", "deposit", amount=2_000, date="2017-04-20")

    year.state("2017-12-01", joint, ira)
    year.trade("2017-12-01", joint)
    year.state("2017-12-29", joint, ira)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        play(Year(tracking.Book(Path(scratch) / "book.db"), tracking.historical_market()))


if __name__ == "__main__":
    main()
