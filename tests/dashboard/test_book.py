"""The Accounts screen in the browser, on the shipped prices."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import tracking
from tests.dashboard.pages import choose, expect_nothing_clipped, go, saved, upload

MARKUP = "<b>x</b>"
HEADINGS = "Symbol,Quantity,Market Value"


@pytest.fixture(scope="module")
def prices():
    return tracking.historical_market().prices


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("book") / "mine.db"


@pytest.fixture(scope="module")
def address(launch, path):
    with launch("-m", "tracking", "dashboard", "--stocks", "8", "--book", path) as address:
        yield address


@pytest.fixture
def book(path):
    book = tracking.Book(path)
    for name in book.names:
        book.delete(name)
    return book


def positions(shares, closes, cash):
    rows = [f"{ticker},{count},{count * closes[ticker]:.2f}" for ticker, count in shares.items() if count]
    return [*rows, f"CASH,,{cash:.2f}"]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_investor_saves_sends_and_returns_a_month_later(tab, address, book, prices):
    held = pd.Series({"AAPL": 100, "MSFT": 600, "XOM": 100})
    fund = "QQQ,100,16190"
    page = tab(address + "?screen=build&as_of=2018-01-05")
    rows = positions(held, prices.loc["2018-01-05"], 60_000)
    upload(page, "holdings", "positions.csv", "\n".join([HEADINGS, fund, *rows]))
    expect(page.locator("#answer")).to_contain_text("no tax has been worked out")
    lots = [
        "AAPL,100,12000,2015-03-16",
        "MSFT,600,9000,2009-03-16",
        "XOM,100,8400,2015-03-16",
        "QQQ,100,9000,2014-03-17",
    ]
    upload(page, "holdings", "lots.csv", "\n".join(["Symbol,Quantity,Cost Basis,Acquired", *lots]))
    expect(page.locator("#large-stocks")).to_contain_text("MSFT")
    expect(page.locator("#set-aside")).to_contain_text("QQQ")
    expect(page.locator("#answer")).to_contain_text(re.compile(r"^Sell \$.*You will owe about \$"))
    orders = pd.read_csv(io.StringIO(saved(page, "Orders CSV")), index_col="ticker")
    assert book.names == []
    page.locator("#keep-name").fill(MARKUP)
    page.get_by_label("I have sent these orders").check()
    press(page, "Save to Accounts")
    expect(page.locator("#keep-says")).to_contain_text("of 2018-01-05, and its orders are marked as sent")
    assert book.rules(MARKUP)["n_stocks"] == 8

    go(page, "Accounts")
    expect(page.locator("#book-table")).to_contain_text("Orders sent")
    bought = orders["shares"].where(orders["action"] == "BUY", -orders["shares"])
    cash = 60_000 - (bought * orders["price"]).sum() + 20_000
    later = "\n".join([HEADINGS, fund, *positions(held.add(bought, fill_value=0), prices.iloc[-1], cash)])
    page.locator("#book-update-day").fill("2018-01-02")
    upload(page, "book-update", "later.csv", later)
    expect(page.get_by_role("button", name="Use it anyway")).to_be_visible()
    page.locator("#book-update-day").fill("2018-02-07")
    upload(page, "book-update", "later.csv", later)
    expect(page.locator("#book-update-says")).to_contain_text(f"filled in full: {len(orders)} of {len(orders)}")
    expect(page.locator("#book-chart .scatterlayer .trace")).to_have_count(2)
    press(page, "I paid it in")
    expect(page.locator("#book-questions")).to_be_empty()
    expect(page.locator("#book-years")).to_contain_text("$")

    expect(page.locator("#book-table")).to_contain_text(MARKUP)
    expect(page.locator("#book b")).to_have_count(0)
    assert page.url.endswith("?screen=accounts&traded=traded&taxes=on&as_of=2018-01-05")
    page.get_by_text("What was saved, and undo").click()
    page.get_by_role("button", name="Undo").first.click()
    expect(page.locator("#book-questions")).to_contain_text("I paid it in")


def test_an_adviser_reviews_ten_accounts_from_one_file(tab, address, book, prices):
    lines = [f"Account Number,Account Name,{HEADINGS}"]
    for number in range(10):
        rows = positions({"AAPL": 10 + number, "JPM": 50}, prices.iloc[-1], 50_000)
        lines += [f"Z1000{number},Client {number},{row}" for row in rows]
    page = tab(address + "?screen=accounts")
    expect(page.locator("#book-title")).to_have_text("No accounts yet.")
    upload(page, "book-files", "clients.csv", "\n".join(lines))
    page.locator("#new-stocks").fill("6")
    assert book.names == []
    press(page, "Add these 10 accounts")
    expect(page.locator("#book-table .ag-row", has_text="Trade: ")).to_have_count(10)

    page.locator("#book-table").get_by_text("Client 7").click()
    expect(page.locator("#book-name")).to_have_value("Client 7")
    expect(page.locator("#own-stocks")).to_have_value("6")
    press(page, "Build orders")
    with page.expect_download() as download:
        page.locator("#book").get_by_role("button", name="Orders CSV").click()
    assert download.value.suggested_filename == "Client 7 2018-02-07 orders.csv"
    press(page, "Mark as sent")
    expect(page.locator("#book-table .ag-row", has_text="Client 7")).to_contain_text("Orders sent")
    assert not book.record("Client 7", Path(download.value.path()))  # The book has these very orders.

    page.locator("#own-gains").fill("10k")
    press(page, "Save changes")
    expect(page.locator("#book-change-says")).to_contain_text("saved")
    assert book.rules("Client 7")["taxes"].max_gains == 10_000
    go(page, "Build")
    upload(page, "holdings", "clients.csv", "\n".join(lines))
    choose(page, "account-name", "Client 7 Z10007")
    expect(page.locator("#build-warnings")).to_contain_text("saved as Client 7")
    press(page, "Open Accounts")

    press(page, "Delete account")
    press(page, "Yes, delete it")
    expect(page.locator("#book-title")).to_contain_text("9 saved accounts")
    with page.expect_download() as download:
        press(page, "Download a backup")
    assert len(tracking.Book(download.value.path()).names) == 9
    page.set_viewport_size({"width": 390, "height": 800})
    expect_nothing_clipped(page)
