"""A session that plays Yahoo, Wikipedia and the funds' issuers, so that the real yfinance code runs with no network."""

import json
import time
from collections import Counter
from urllib.parse import unquote

import numpy as np
import pandas as pd
from curl_cffi import requests
from yfinance.data import SingletonMeta

import tracking.data.funds.kinds  # noqa: F401  (It must bind the real lists of members, before a test replaces them.)
from tracking.data import fetching
from tracking.data.indexes import membership
from tracking.data.yahoo import client, download

TODAY = pd.Timestamp("2021-06-16")
DAYS = pd.bdate_range("2020-12-01", TODAY)
STOCKS = ["AAA", "BBB", "BRK-B", "CCC", "LATE", "GONE"]
SPELLS = pd.DataFrame(
    [(ticker, ticker, f"{ticker} Inc.", "2000-01-03", None) for ticker in STOCKS[:4]]
    + [
        ("LATE", "LATE", "Joins late", "2021-04-01", None),
        ("GONE", "GONE", "Leaves", "2000-01-03", "2021-04-01"),
        ("DEAD", "DEAD", "Delisted", "2000-01-03", "2021-05-03"),
        ("CCC (to 2021)", None, "Had the symbol first", "2000-01-03", "2021-02-01"),
    ],
    columns=["ticker", "symbol", "name", "joined", "left"],
).astype({"joined": "datetime64[us]", "left": "datetime64[us]"})


def made_up_prices():
    rng = np.random.default_rng(0)
    moves = rng.normal(0, 0.01, (len(DAYS), len(STOCKS))) + rng.normal(0, 0.01, (len(DAYS), 1))
    moves = np.column_stack([moves, moves.mean(axis=1)])
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), DAYS, [*STOCKS, "^SP500TR"])


def quicken(set_value=setattr, small=True):
    """No waiting, a fixed day, a fresh yfinance, and if `small` an index of eight members."""
    SingletonMeta._instances.clear()
    set_value(client, "SECONDS_A_REQUEST", 0.0)
    set_value(client, "RATE_LIMIT_WAITS", (0.05, 0.05, 0.05))
    set_value(download, "RETRY_SECONDS", 0.0)
    set_value(fetching, "today_in_new_york", lambda: TODAY)
    if small:
        set_value(membership, "shipped", lambda name="sp500": membership.Membership(SPELLS, pd.Timestamp("2021-05-03")))


def with_members(monkeypatch, *rows):
    """Add members to the small index, each as (ticker, name, joined, left)."""
    added = pd.DataFrame([(row[0], *row) for row in rows], columns=SPELLS.columns).astype(SPELLS.dtypes)
    members = membership.Membership(pd.concat([SPELLS, added], ignore_index=True), pd.Timestamp("2021-05-03"))
    monkeypatch.setattr(membership, "shipped", lambda name="sp500": members)


def reply(status, body):
    response = requests.Response()
    response.status_code, response.ok, response.url = status, status < 400, "https://fake.invalid/"
    text = json.dumps(body) if isinstance(body, dict) else body
    response.content = text.encode() if isinstance(text, str) else text
    return response


def _stamp(day):
    return int(pd.Timestamp(f"{day.date()} 09:30", tz="America/New_York").timestamp())


def chart_error(status, code):
    return reply(status, {"chart": {"result": None, "error": {"code": code, "description": code}}})


def members_page(rows, table_id="constituents"):
    header = "<tr><th>Symbol</th><th>Security</th><th><a>GICS</a> Sector</th><th>Date added</th></tr>"
    body = "".join("<tr>" + "".join(f"<td>{cell}\n</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table id='other'><tr><td>x</td></tr></table><table id='{table_id}'>{header}{body}</table>"


def ishares_file(values, day="Jun 15, 2021", sector="Utilities"):
    total = sum(values.values())
    head = f'Made-Up ETF\nFund Holdings as of,"{day}"\n\nTicker,Name,Sector,Asset Class,Market Value,Weight (%)\n'
    rows = [f"{name},{name} INC,{sector},Equity,{value},{100 * value / total:.2f}\n" for name, value in values.items()]
    return head + "".join(rows) + "XTSLA,CASH FUND,Cash and/or Derivatives,Money Market,1,0.00\n"


class FakeYahoo(requests.Session):
    """Each reply is worked out as Yahoo's is, from the closes as traded and the actions up to `today`.

    `prices` are closes as traded, and `dividends` the cash that was paid. A split rescales the earlier closes and
    dividends, and a dividend the earlier adjusted closes. `trouble(symbol, count)` may return a reply or raise, in
    place of the answer to a chart request.
    """

    def __init__(self, prices=None, trouble=lambda symbol, count: None, page=None, issuers=None):
        super().__init__()
        self.prices = made_up_prices() if prices is None else prices
        self.trouble = trouble
        self.page = page
        self.issuers = issuers or {}  # a part of an address, and the file there
        self.dividends = {}  # by symbol, then by day
        self.splits = {}  # the same, as (new shares, old shares)
        self.names = {}
        self.exchanges = {}
        self.days_sent = Counter()
        self.cookie = "A3"
        self.asked = Counter()
        self.times = []

    def split(self, symbol, day, new, old):
        """List a split, and let the price as traded fall by it."""
        self.splits.setdefault(symbol, {})[day] = (new, old)
        self.prices.loc[day:, symbol] *= old / new

    def pay(self, symbol, day, share):
        """List a dividend of this share of the close before, and let the price fall by it."""
        before = self.prices.loc[self.prices.index < day, symbol].dropna().iloc[-1]
        cash = share * before
        self.dividends.setdefault(symbol, {})[day] = cash
        self.prices.loc[day:, symbol] *= 1 - share
        return cash

    def request(self, method, url, params=None, headers=None, **options):
        self.times.append(time.monotonic())
        if "wikipedia" in url:
            return reply(200, self.page) if self.page and "User-Agent" in headers else reply(403, "Forbidden")
        for part, content in self.issuers.items():
            if part in url:
                return reply(200, content)
        if "fc.yahoo.com" in url:
            self.cookies.set(self.cookie, "cookie", domain=".yahoo.com")
            for cookie in self.cookies.jar:
                cookie.expires = 2**32
            return reply(404, "")
        if "getcrumb" in url:
            return reply(200, "crumb")
        if "/v8/finance/chart/" not in url:
            return reply(200, {"quoteResponse": {"result": []}} if "/quote" in url else "<html></html>")
        symbol = unquote(url.rsplit("/", 1)[1])
        self.asked[symbol] += 1
        answer = self.trouble(symbol, self.asked[symbol])
        if answer is not None:
            return answer
        if symbol not in self.prices:
            return chart_error(404, "Not Found")
        return reply(200, self._chart(symbol, params))

    def adjusted(self, symbol):
        """The closes, adjusted closes, dividends and splits, as they stand today."""
        today = fetching.today_in_new_york()
        closes = self.prices[symbol].loc[self.prices[symbol].first_valid_index() : today].copy()
        splits, paid = (
            {pd.Timestamp(day): size for day, size in actions.get(symbol, {}).items() if pd.Timestamp(day) <= today}
            for actions in (self.splits, self.dividends)
        )
        for day, (new, old) in splits.items():
            closes[closes.index < day] *= old / new
            paid = {ex_date: cash * old / new if ex_date < day else cash for ex_date, cash in paid.items()}
        adjusted = closes.copy()
        for day, cash in paid.items():
            adjusted[closes.index < day] *= 1 - cash / closes[closes.index < day].dropna().iloc[-1]
        return closes, adjusted, paid, splits

    def _chart(self, symbol, params):
        closes, adjusted, paid, splits = self.adjusted(symbol)
        stamps = (closes.index + pd.Timedelta("9h30min")).tz_localize("America/New_York").as_unit("s").asi8
        since = params["period1"]
        wanted = stamps >= since
        self.days_sent[symbol] += int(wanted.sum())
        adjusted = [None if np.isnan(price) else price for price in adjusted[wanted]]
        raw = [None if np.isnan(price) else price for price in closes[wanted]]
        meta = {
            "currency": "USD",
            "symbol": symbol,
            "longName": self.names.get(symbol),
            "exchangeName": self.exchanges.get(symbol, "NYQ"),
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": "America/New_York",
            "validRanges": ["1d", "max"],
        }
        quote = {"open": raw, "high": raw, "low": raw, "close": raw, "volume": [price and 1000 for price in raw]}
        indicators = {"quote": [quote], "adjclose": [{"adjclose": adjusted}]}
        result = {"meta": meta, "timestamp": stamps[wanted].tolist(), "indicators": indicators}
        dividends = [{"date": _stamp(day), "amount": cash} for day, cash in paid.items() if _stamp(day) >= since]
        splits = [
            {"date": _stamp(day), "numerator": new, "denominator": old}
            for day, (new, old) in splits.items()
            if _stamp(day) >= since
        ]
        result["events"] = {"dividends": dict(enumerate(dividends)), "splits": dict(enumerate(splits))}
        return {"chart": {"result": [result], "error": None}}
