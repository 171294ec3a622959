"""Files as people keep them, beyond the vendors' own layouts."""

import io

import openpyxl
import pandas as pd
import pytest

import tracking
from tests.data.layouts import LONG, PRICES, RETURNS, STOCKS, download, excel, rows_of
from tests.data.test_loading import assert_is_the_market
from tracking.tables.sources import File

SERIALS = (PRICES.index - pd.Timestamp("1899-12-30")).days
JOINED = download().set_axis(download().columns.map("_".join), axis=1)[lambda table: sorted(table)]


def load(content, index="IDX", **options):
    content = content.encode() if isinstance(content, str) else content
    return tracking.load(File("a.csv", content) if isinstance(content, bytes) else content, index, **options)


def workbook(hidden=(), **sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
        book: openpyxl.Workbook = writer.book
        for name in hidden:
            book[name].sheet_state = "hidden"
    return content.getvalue()


READ = {
    "a hidden sheet": lambda: workbook(["Old"], Prices=PRICES, Old=PRICES + 1),
    "a sheet of weights": lambda: workbook(Prices=PRICES, Mine=pd.DataFrame({"Weight": [0.2, 0.3, 0.5]}, STOCKS)),
    "a sheet for the index": lambda: workbook(Stocks=PRICES[STOCKS], Index=PRICES[["IDX"]]),
    "a sheet a stock": lambda: workbook(**{name: PRICES[name].rename("Close") for name in PRICES}),
    "yfinance in Excel": lambda: workbook(Prices=download()),
    "names above codes": lambda: excel([["Name", "An index", *"abc"], ["Code", *PRICES], *rows_of(PRICES)[1:]]),
    "serials under any name": lambda: PRICES.set_axis(SERIALS.rename("As of")).to_csv(),
    "the year after the time": lambda: PRICES.to_csv(date_format="%a %b %d 16:00:00 EST %Y"),
    "an apostrophe before dates": lambda: PRICES.to_csv(date_format="'%Y-%m-%d"),
    "parts of the date": lambda: PRICES.assign(Year=PRICES.index.year, Month=PRICES.index.month),
    "row numbers as floats": lambda: PRICES.reset_index().rename(index=float).to_csv(),
    "a header repeated in capitals": lambda: PRICES.to_csv().lower() + PRICES[-3:].to_csv(),
    "fields before tickers, and a remark": lambda: JOINED.assign(Remark="fine"),
    "dates across the top": lambda: PRICES.T.to_csv(),
    "dates across a DataFrame": lambda: PRICES.T,
    "dates across, under a title": lambda: "Prices\n" + PRICES.T.rename_axis("Ticker").reset_index().to_csv(),
    "a repeat that pandas renamed": lambda: PRICES.assign(**{"AAA.1": PRICES["AAA"]}),
    "stacked": lambda: PRICES.stack(),
    "melted": lambda: PRICES.reset_index().melt("Date"),
    "long, with unknown names": lambda: LONG.to_csv(index=False, header=["Date", "RIC", "NAV"]),
    "a column of bytes": lambda: PRICES.assign(blob=b"\xff"),
}


@pytest.mark.parametrize("habit", READ)
def test_reads_the_same(habit):
    assert_is_the_market(load(READ[habit]()))


REFUSED = {
    "'15-Feb' is not a date": lambda: PRICES.to_csv(date_format="%d-%b"),
    "'2021-W07' is not a date": lambda: PRICES[::5].to_csv(date_format="%Y-W%W"),
    r"prices \(AAA.*returns \(IDX r": lambda: PRICES.join(RETURNS.add_suffix(" r")),
    "Separate its cells": lambda: PRICES.to_csv(sep=" "),
    "'Prices', 'Factors'": lambda: workbook(Prices=PRICES, Factors=PRICES.add_prefix("F")),
    "a list of paths or one DataFrame": lambda: [PRICES],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    with pytest.raises(tracking.InputError, match=message):
        load(REFUSED[message]())


def test_a_list_of_paths_with_a_dead_ticker(tmp_path):
    for name in PRICES:
        PRICES[name].rename("Close").to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "DEAD.csv").write_text("Date,Close\n", encoding="utf-8")
    market = load(sorted(tmp_path.iterdir()))
    assert_is_the_market(market)
    assert any("DEAD.csv" in finding.message for finding in market.findings)


def test_an_index_file_with_its_level_and_return():
    assert_is_the_market(load(PRICES[STOCKS], pd.DataFrame({"Level": PRICES["IDX"], "Return": RETURNS["IDX"]})))


@pytest.mark.parametrize(("step", "count"), [("W", 52), ("M", 12), ("Q", 4), ("Y", 1)])
def test_periods(step, count):
    table = PRICES.set_axis(pd.period_range("1980-01-01", periods=40, freq=step))
    assert load(table).periods_per_year == count
    if step in "MQ":
        assert load(table.to_csv()).periods_per_year == count


@pytest.mark.parametrize("weekly_returns", [False, True])
@pytest.mark.parametrize("daily", [PRICES, RETURNS], ids=["levels", "returns"])
def test_a_daily_index_is_compounded_to_weekly_stocks(daily, weekly_returns):
    weekly = PRICES[4::5]
    expected = weekly.pct_change()[1:]
    market = load((expected if weekly_returns else weekly)[STOCKS], daily["IDX"])
    assert_is_the_market(market, expected[1:] if weekly_returns else expected)
    assert not [finding for finding in market.findings if finding.serious]


def test_month_ends_by_the_calendar_and_by_trading_days():
    stocks, index = (PRICES.set_axis(pd.date_range("2015-01-01", periods=40, freq=step)) for step in ("ME", "BME"))
    market = load(stocks[STOCKS], index["IDX"])
    assert_is_the_market(market, stocks.pct_change()[1:])
    assert any("2015-01-30 as 2015-01-31" in finding.message for finding in market.findings)


def test_dates_that_a_time_zone_moved():
    market = load(PRICES.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv())
    assert any("time zone" in finding.message for finding in market.findings)
