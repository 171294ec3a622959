"""Random accounts, written in several layouts, read back with every unit of money."""

import csv
import io
from typing import NamedTuple

import numpy as np
import pytest

from tests.accounts.brokers.files import held, read


class Row(NamedTuple):
    symbol: str
    name: str
    asset: str
    shares: float
    price: float
    value: float


def random_rows(rng):
    rows = []
    for n in rng.choice(900, rng.integers(1, 12), replace=False):
        shares = float(rng.choice([rng.integers(1, 3000), round(rng.uniform(0.1, 90), 3), -rng.integers(1, 50)]))
        price = round(rng.uniform(2, 900), 2)
        symbol, name, asset, multiplier = [
            (f"S{n}", f"COMPANY {n}, INC", "Stocks", 1),
            (f"S{n}", f"COMPANY {n}", "Stocks", 1),
            (f"E{n}", f"INDEX {n} ETF", "ETFs", 1),
            (f"912797{n:03}", f"TREASURY NOTE {n} 2% 2030", "Bonds", 0.01),
            (f"S{n} 03/18/2022 50.00 C", f"CALL COMPANY {n} $50", "Options", 100),
        ][rng.integers(5)]
        rows.append(Row(symbol, name, asset, shares, price, round(shares * price * multiplier, 2)))
    return rows


def dollars(amount):
    return f"${amount:,.2f}" if amount >= 0 else f"(${-amount:,.2f})"


def titled(rows, cash, total):
    yield ["Positions for account Mine ...123 as of 02/28/2022"]
    yield ["Symbol", "Description", "Qty (Quantity)", "Price", "Mkt Val (Market Value)"]
    yield from ([row.symbol, row.name, f"{row.shares:,}", dollars(row.price), dollars(row.value)] for row in rows)
    yield ["Cash & Cash Investments", "--", "--", "--", dollars(cash)]
    yield ["Account Total", "--", "--", "--", dollars(total)]


def without_values(rows, cash, total):
    yield ["Investment Name", "Symbol", "Shares", "Share Price"]
    yield ["Federal Money Market Fund", "EXMXX", cash, 1.0]
    yield from ([row.name, "" if row.asset == "Bonds" else row.symbol, row.shares, row.price] for row in rows)


def with_lots(rows, cash, total):
    yield ["Symbol", "Last Price $", "Quantity", "Value $"]
    for row in rows:
        yield [row.symbol, row.price, row.shares, row.value]
        for date in ("  03/15/2021", "  --"):
            yield [date, row.price, row.shares / 2, row.value / 2]
    yield ["CASH", "", "", cash]
    yield ["TOTAL", "", "", total]


def in_sections(rows, cash, total):
    yield ["Net Asset Value", "Header", "Asset Class", "Prior Total", "Current Total"]
    yield ["Net Asset Value", "Data", "Cash", 1, cash]
    yield ["Net Asset Value", "Data", "Total", 1, total]
    for asset in sorted({row.asset for row in rows}):
        own = [row for row in rows if row.asset == asset]
        yield ["Open Positions", "Header", "Asset Category", "Symbol", "Quantity", "Value"]
        yield from (["Open Positions", "Data", asset, row.symbol, row.shares, row.value] for row in own)
        yield ["Open Positions", "Total", asset, "", "", round(sum(row.value for row in own), 2)]


def with_decimal_commas(rows, cash, total):
    yield ["Ticker", "Side", "Units", "Market Value"]
    for row in [*rows, Row("Cash", "", "", cash, 1, cash)]:
        numbers = [f"{abs(number):.4f}".replace(".", ",") for number in (row.shares, row.value)]
        yield [row.symbol, "Long" if row.shares > 0 else "Short", *numbers]


@pytest.mark.parametrize("layout", [titled, without_values, with_lots, in_sections, with_decimal_commas])
def test_every_unit_of_money_is_accounted_for(layout):
    rng = np.random.default_rng(0)
    for _ in range(20):
        rows = random_rows(rng)
        cash = round(rng.uniform(1, 50_000), 2)
        total = round(sum(row.value for row in rows) + cash, 2)
        text = io.StringIO()
        csv.writer(text, delimiter=rng.choice([",", ";", "\t"])).writerows(layout(rows, cash, total))
        account = read(text.getvalue())
        assert (account.cash, account.warnings) == (cash, ())
        assert sorted(account.positions["value"]) == pytest.approx(sorted(row.value for row in rows), abs=0.01)
        kinds = held(account, "kind")
        tradable = {name: n for name, n in held(account).items() if kinds.get(name, "stock") in ("stock", "etf")}
        assert tradable == {row.symbol: row.shares for row in rows if row.asset in ("Stocks", "ETFs")}
