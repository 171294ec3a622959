"""Keeping a counted holding, selling it now, or selling it gradually."""

import pandas as pd
import pytest

import tracking
from tests.trading.accounts import codes
from tests.trading.funds import build, steady_members
from tracking import Account, Taxes
from tracking.data.sessions import last_fill_day
from tracking.reports.answer import answer
from tracking.reports.policy_text import rules_of

LONG_AGO = "2015-03-02"


@pytest.fixture(scope="module")
def stocks(with_funds):
    return build(with_funds, Account(cash=600_000)).orders().table.set_index("ticker")[["shares", "price"]]


def account(market, stocks, *others, losers=0, trades=()):
    """Stocks at their cost, but for some that have lost a fifth. `others` are (ticker, shares, gain a share, date)."""
    prices = pd.concat([market.prices.iloc[-1], market.others.prices.iloc[-1]])
    costs = [1.25 if number < losers else 1.0 for number in range(len(stocks))]
    lots = [
        (row.Index, row.shares, row.price * cost, LONG_AGO)
        for row, cost in zip(stocks.itertuples(), costs, strict=True)
    ]
    lots += [(ticker, shares, prices[ticker] - gain, day) for ticker, shares, gain, day in others]
    return Account(lots=lots, trades=list(trades))


def sold(orders, ticker):
    return orders.table.query("action == 'SELL' and ticker == @ticker")["shares"].sum()


def days_ago(market, days):
    return market.returns.index[-1] - pd.Timedelta(days=days)


def test_a_fund_is_kept_even_at_a_loss_and_sold_now_by_its_lots(with_funds, stocks):
    held = account(with_funds, stocks, ("QQQ", 1000, 30, LONG_AGO), ("QQQ", 500, -2, days_ago(with_funds, 100)))
    assert sold(build(with_funds, held, taxes=Taxes()).orders(), "QQQ") == 0
    portfolio = build(with_funds, held, taxes=Taxes(), sell=["QQQ"])
    lots = portfolio.orders().lots.query("ticker == 'QQQ'")
    assert dict(zip(lots["term"], lots["gain"], strict=True)) == pytest.approx({"long": 30_000, "short": -1000})
    assert portfolio.counted.empty and "sold_at_file_price" not in codes(portfolio.orders())


@pytest.mark.parametrize(
    ("taxes", "shares"),
    [
        (Taxes(), 0),
        (Taxes(max_gains=4000), 400),
        (Taxes(max_gains=8000), 600),  # 500 shares with a gain of 10, and then 100 with one of 30.
        (Taxes(max_gains=8000, gains_this_year=4000), 400),
        (Taxes(carried_long=2000), 200),
        (Taxes(max_gains=50_000), 1500),
        (Taxes(account_type="untaxed"), 1500),
    ],
)
def test_a_gradual_sale_takes_the_cheapest_lots_within_the_budget(with_funds, stocks, taxes, shares):
    held = account(with_funds, stocks, ("QQQ", 1000, 30.0001, LONG_AGO), ("QQQ", 500, 9.9997, "2016-03-01"))
    portfolio = build(with_funds, held, taxes=taxes, sell_gradually=["QQQ"])
    assert sold(portfolio.orders(), "QQQ") == shares
    assert ("no_room_to_sell" in codes(portfolio)) == (shares == 0)


@pytest.mark.parametrize("is_fund", [True, False])
def test_the_days_harvest_pays_for_a_gradual_sale(with_funds, stocks, is_fund):
    ticker = "QQQ" if is_fund else steady_members(with_funds).difference(stocks.index)[0]
    held = account(with_funds, stocks, (ticker, 2500, 12, LONG_AGO), (ticker, 2500, 12, "2016-03-01"), losers=3)
    portfolio = build(with_funds, held, taxes=Taxes(other_long=0), sell_gradually=[ticker])
    orders = portfolio.orders()
    assert orders.losses > 5000 and 0.7 * orders.losses < orders.gains <= orders.losses + 0.01
    assert orders.table.set_index("ticker")["shares_after"][ticker] == 5000 - sold(orders, ticker)
    assert orders.table.set_index("ticker")["weight_after"][ticker] == pytest.approx(
        portfolio.counted["weight"][ticker]
    )
    assert ticker not in portfolio.weights and portfolio.counted["plan"][ticker] == "sell gradually"
    assert ticker in codes(orders)["name_the_lots"].tickers


def test_an_account_of_one_fund_moves_in_gradually(with_funds, stocks):
    held = account(with_funds, stocks[:0], ("VOO", 5000, 10, LONG_AGO))
    orders = build(with_funds, held, taxes=Taxes(max_gains=10_005), sell_gradually=["VOO"]).orders()
    assert sold(orders, "VOO") == 1000 and (orders.table["action"] == "BUY").sum() == 15
    with pytest.raises(tracking.InputError, match="needs taxes"):
        build(with_funds, held, sell_gradually=["VOO"])


@pytest.mark.parametrize("twin", ["counted", "set aside", "elsewhere"])
def test_two_funds_of_one_index_wash_each_other(with_funds, stocks, twin):
    bought = days_ago(with_funds, 10)
    others = [("QQQ", 100, -5, LONG_AGO), *([] if twin == "elsewhere" else [("QQQM", 100, 0, bought)])]
    taxes = Taxes(trades_elsewhere=[(bought, "QQQM", 100)] if twin == "elsewhere" else None)
    options = {"taxes": taxes, "set_aside": ["QQQM"] if twin == "set aside" else []}
    held = account(with_funds, stocks, *others)
    assert sold(build(with_funds, held, sell_gradually=["QQQ"], **options).orders(), "QQQ") == 0
    forced = build(with_funds, held, sell=["QQQ"], **options).orders()
    assert forced.lots.query("ticker == 'QQQ'")["disallowed"].sum() == pytest.approx(500)
    assert {"QQQ", "QQQM"} <= set(forced.do_not_buy["ticker"])


def test_a_backtest_sells_gradually_as_build_would(with_funds):
    first_day = with_funds.returns.index[99]
    held = Account(
        lots=[("QQQ", 4000, 0.5 * with_funds.others.prices["QQQ"][first_day], LONG_AGO)], cash=6e5, trades=[]
    )
    options = {"holdings": held, "taxes": Taxes(max_gains=20_000), "sell_gradually": ["QQQ"], "fractional": False}
    result = tracking.backtest(with_funds, "msp-steady", 15, traded=True, progress=False, **options)
    orders = build(with_funds, options.pop("holdings"), as_of=first_day, **options).orders().table
    first = result.trades.query("date == @first_day").groupby("ticker")["shares"].sum().abs()
    assert first.to_dict() == orders.set_index("ticker")["shares"].to_dict()
    net_gains = result.tax_by_year["short_gains"] + result.tax_by_year["long_gains"]
    assert net_gains.between(19_000, 20_000.01).all() and result.tax_by_year["harvested"].sum() > 0


@pytest.mark.parametrize(("days_after_fill", "warns"), [(30, True), (31, False)])
def test_a_forced_loss_warns_of_a_purchase_planned_soon_after_its_fill(with_funds, stocks, days_after_fill, warns):
    filled = last_fill_day(with_funds.returns.index[-1].date())
    planned = [(filled + pd.Timedelta(days=days_after_fill), "QQQM", 10)]
    held = account(with_funds, stocks, ("QQQ", 1000, -5, LONG_AGO))
    orders = build(with_funds, held, taxes=Taxes(trades_elsewhere=planned), sell=["QQQ"]).orders()
    assert ("loss_may_be_washed" in codes(orders)) == warns


def test_an_untaxed_backtest_sells_at_once_what_is_to_be_sold_gradually(with_funds):
    options = {"traded": True, "start": with_funds.returns.index[-160], "fractional": False, "progress": False}
    held, untaxed = Account(shares={"QQQ": 2000}, cash=1e5), Taxes(account_type="untaxed")
    result = tracking.backtest(
        with_funds, "msp-steady", holdings=held, taxes=untaxed, sell_gradually=["QQQ"], **options
    )
    assert result.trades.query("ticker == 'QQQ'")["shares"].tolist() == [-2000]
    assert result.returns["msp-steady"].abs().max() < 0.1


def test_a_gradual_sale_that_waits_says_what_for(with_funds, stocks):
    held = account(with_funds, stocks, ("QQQ", 1000, -5, LONG_AGO), ("QQQM", 10, 0, days_ago(with_funds, 5)))
    notices = codes(build(with_funds, held, taxes=Taxes(), sell_gradually=["QQQ"]))
    assert "waits_for_wash_sale" in notices and "no_room_to_sell" not in notices
    in_money = Account(values={"QQQ": 1e5}, cash=1e5)
    notices = codes(build(with_funds, in_money, taxes=Taxes(), sell_gradually=["QQQ"]))
    assert "not_sold_gradually" in notices and "no_room_to_sell" not in notices


@pytest.mark.parametrize("setting", ["sell", "sell_gradually"])
def test_a_stock_cannot_be_both_sold_and_included(with_funds, stocks, setting):
    ticker = stocks.index[0]
    options = {setting: [ticker], "constraints": tracking.Constraints(include=[ticker]), "taxes": Taxes()}
    with pytest.raises(tracking.InputError, match="Take it out of one"):
        build(with_funds, account(with_funds, stocks), **options)


def test_a_chosen_sale_that_passes_the_limit_on_gains_says_so(with_funds, stocks):
    held = account(with_funds, stocks, ("QQQ", 1000, 30, LONG_AGO))
    for limit, is_over in ((10_000, True), (40_000, False)):
        orders = build(with_funds, held, taxes=Taxes(max_gains=limit), sell=["QQQ"]).orders()
        assert ("over_gains_budget" in codes(orders)) == is_over


def test_a_gradual_sale_is_no_money_in_and_its_only_lot_needs_no_naming(with_funds, stocks):
    held = account(with_funds, stocks, ("QQQ", 1000, 30, LONG_AGO))
    portfolio = build(with_funds, held, taxes=Taxes(max_gains=9000), sell_gradually=["QQQ"], deposit=10_000)
    orders = portfolio.orders()
    assert 0 < sold(orders, "QQQ") < 1000
    assert ("Money in", "$10,000", "") in list(rules_of(portfolio, orders))
    assert answer(portfolio, orders)[0].startswith("Pay in $10,000, sell $")
    assert "Pay in $10,000.00 first" in orders.to_checklist()
    assert all("QQQ" not in each.tickers for each in orders.notices if each.code == "name_the_lots")
