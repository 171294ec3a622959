"""From a broker's files to orders, in the browser."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import tracking
from tests.dashboard.pages import EXAMPLES, choose, expect_nothing_clipped, go, saved, upload
from tests.trading.funds import fund_prices
from tracking.portfolio.rules_file import read_rules
from tracking.reports.answer import answer
from tracking.reports.portfolio_text import tax_text

CASES = Path(__file__).parents[1] / "fixtures" / "accounts"
DATA = ["--data", EXAMPLES / "prices.csv", "--index", "SIMINDEX", "--sectors", EXAMPLES / "sectors.csv"]
BROKERS_FILES = [EXAMPLES / "broker_positions.csv", EXAMPLES / "broker_lots.csv"]


@pytest.fixture(scope="module")
def address(launch):
    with launch("-m", "tracking", "dashboard", *DATA, "--stocks", "8") as address:
        yield address


@pytest.fixture(scope="module")
def market():
    return tracking.load(EXAMPLES / "prices.csv", "SIMINDEX", sectors=EXAMPLES / "sectors.csv")


@pytest.fixture
def page(tab, address):
    page = tab(address + "?screen=build")
    expect(page.locator("#build-title")).to_contain_text("8 stocks to hold")
    return page


def drop(page, zone, files):
    page.locator(f"#{zone}-drop input[type=file]").set_input_files(files)


def plan(page, holding, option):
    page.get_by_label(f"What to do with {holding}").first.click()
    page.get_by_role("option", name=option, exact=True).click()


def turn_tax(page, position):
    page.locator("#taxes").get_by_text(position, exact=True).click()


def test_a_brokers_files_lead_to_the_orders_that_python_gives(page, market):
    drop(page, "holdings", BROKERS_FILES)
    expect(page.locator("#set-aside")).to_contain_text("An ETF")
    page.get_by_label("Money in", exact=True).fill("12,000")
    page.get_by_role("button", name="Choose your bracket").click()  # The lots have turned tax on.
    page.get_by_role("option", name=re.compile("^24%")).click()

    rules = {"deposit": 12_000, "taxes": tracking.Taxes(bracket=24), "price_margin": 0.01}
    expected = tracking.build(market, n_stocks=8, holdings=BROKERS_FILES, **rules)
    orders = expected.orders()
    expect(page.locator("#build-lots")).to_contain_text(tax_text(orders))
    *traded, closeness = answer(expected, orders)
    expect(page.locator("#answer")).to_have_text(" ".join(traded))
    expect(page.locator("#closeness")).to_have_text(closeness)
    assert page.locator("#build-warnings > .note").count() <= 3
    expect(page.locator("#error-stats")).to_contain_text(f"{expected.present_te:.2%}")
    expect(page.locator("#orders-grid .reason")).to_have_text(orders.table["reason"].tolist())
    assert saved(page, "Orders CSV") == orders.to_csv()
    assert saved(page, "Interactive Brokers") == orders.to_ibkr()
    assert saved(page, "Checklist") == orders.to_checklist()
    assert expected.outlook in saved(page, "Proposal").replace("&#39;", "'")
    expect(page.locator("#tradeoff-chart .point")).to_have_count(len(expected.tax_tradeoff()))

    plan(page, "SIMETF", "Sell now")
    expect(page.locator("#orders-grid")).to_contain_text("You chose to sell it")
    assert not re.search("SIM|broker|holdings|12", page.url.partition("?")[2])
    page.set_viewport_size({"width": 1024, "height": 4000})
    expect_nothing_clipped(page)


def test_a_history_is_refused_beside_the_control_and_no_orders_are_offered(page):
    page.get_by_role("button", name="try a simulated example").click()
    expect(page.locator("#build-warnings")).to_contain_text("This account is made up")
    expect(page.locator("#build-lots [col-id=acquired]").nth(1)).to_contain_text("202")
    expect(page.get_by_role("button", name="Orders CSV")).to_be_visible()
    drop(page, "holdings", CASES / "schwab_history.csv")
    expect(page.locator("#account #holdings-problem")).to_contain_text("is a history of trades, not holdings")
    expect(page.locator("#build-results")).to_be_hidden()
    page.get_by_label("Remove schwab_history.csv").click()
    expect(page.locator("#holdings-problem")).to_be_hidden()


def test_a_fund_is_counted_once_it_has_prices_and_can_be_sold_gradually(page, market):
    prices = fund_prices(market, pd.Series(0.25, market.returns.columns[:4])).rename("QQQ").round(4)
    last = prices.iloc[-1]
    lots = f"Symbol,Quantity,Cost Basis,Value,Acquired\nQQQ,500,{250 * last:.2f},{500 * last:.2f},2015-03-02\n"
    upload(page, "holdings", "lots.csv", lots + "SIM007,900,30000,,2015-03-02\n")
    page.get_by_role("button", name="Get their prices").click()
    upload(page, "others", "funds.csv", prices.rename_axis("Date").to_csv())
    expect(page.locator("#data-report")).to_contain_text("never picked: QQQ")
    go(page, "Build")
    expect(page.locator("#counted")).to_contain_text("Nasdaq-100")
    expect(page.locator("#build-risk")).to_contain_text("through QQQ")
    plan(page, "QQQ", "Sell gradually")
    page.get_by_text("More on your tax").click()
    page.locator("#max_gains").fill("90,000")
    expect(page.locator("#orders-grid")).to_contain_text("Sold gradually")
    plan(page, "QQQ", "Set aside")
    expect(page.locator("#set-aside")).to_contain_text("You chose to set it aside")


def test_an_ofx_statement_is_uploaded(page):
    drop(page, "holdings", CASES / "brokerage.qfx")
    expect(page.locator("#orders-about")).to_contain_text("Of $15,732")
    expect(page.locator("#set-aside")).to_contain_text("A bond")


def test_one_of_several_accounts_is_picked_without_its_name_entering_the_link(page):
    text = "Account,Symbol,Quantity,Value\nJoint,SIM002,500,47910\nJoint,FUND,4,600\nRetirement,SIM003,900,\n"
    upload(page, "holdings", "both.csv", text)
    expect(page.locator("#holdings-problem")).to_contain_text("2 accounts. Pick one")
    choose(page, "account-name", "All, added up")
    turn_tax(page, "On")
    expect(page.locator("#holdings-problem")).to_contain_text("not taxed alike. Pick one.")
    choose(page, "account-name", "Joint")
    expect(page.locator("#orders-about")).to_contain_text("Of $47,910")
    assert "Joint" not in page.url
    plan(page, "FUND", "Sell now")
    page.locator("#deposit").fill("400")
    expect(page.locator("#orders-about")).to_contain_text("Of $48,910")
    page.reload()
    expect(page.locator("#orders-about")).to_contain_text("Of $48,910")
    upload(page, "holdings", "both.csv", "Symbol,Quantity\nSIM002,1000\n")
    expect(page.locator("#orders-about")).to_contain_text("Of $95,820")


def test_rules_are_saved_and_loaded(page, tab, address, market, tmp_path):
    page.locator("#n_stocks").fill("12")
    page.locator("#limits summary").click()
    page.locator("#max_weight").fill("14")
    page.locator("#exclude").fill("company 020")
    expect(page.get_by_role("option", name="SIM020")).to_be_visible()
    page.locator("#exclude").press("Enter")
    page.locator("#exclude").press("Escape")
    choose(page, "bracket", re.compile("^24%"))
    page.get_by_text("More on your tax").click()
    page.locator("#max_gains").fill("2,500")
    page.wait_for_function("sessionStorage.amounts.includes('500')")
    expect(page).to_have_url(re.compile("n_stocks=12&.*max_weight=14&exclude=SIM020&taxes=on&bracket=24$"))
    page.get_by_text("More", exact=True).click()
    text = saved(page, "Save rules")
    rules = read_rules("rules.json", text.encode())
    wanted = {"n_stocks": 12, "max_weight": 0.14, "exclude": ["SIM020"], "max_gains": 2500, "bracket": "24"}
    assert {name: rules[name] for name in wanted} == wanted

    link = page.url
    page.close()
    later = tab(address + "?screen=build&min_weight=1")
    upload(later, "rules", "typo.json", json.dumps(json.loads(text) | {"max_wieght": 0.1}))
    expect(later.locator("#rules-problem")).to_contain_text("Did you mean max_weight")
    upload(later, "rules", "rules.json", text)
    expect(later).to_have_url(link)
    expect(later.locator("#build-title")).to_contain_text("12 stocks to hold")
    limits = tracking.Constraints(max_weight=0.14, exclude=["SIM020"])
    assert saved(later, "Weights CSV") == tracking.build(market, n_stocks=12, constraints=limits).to_csv()

    expect(later.locator("#max_gains")).to_have_value("2500")
    later.locator("#target_te").fill("2")
    fewest = tracking.build(market, target_te=0.02, constraints=limits)
    assert len(fewest.weights) != 12
    expect(later.locator("#build-title")).to_contain_text(f"{len(fewest.weights)} stocks to hold")


def test_compare_shows_tax_only_while_it_is_on(tab, address, market):
    page = tab(address + "?methods=msp,msp-steady")
    expect(page.locator("#verdict")).to_contain_text("tracked best")
    expect(page.locator("#taxes")).to_be_hidden()
    page.get_by_text("With trading", exact=True).click()
    turn_tax(page, "On")
    result = tracking.backtest(market, ["msp", "msp-steady"], 8, traded=True, taxes=tracking.Taxes())
    expect(page.locator("#tax-results")).to_contain_text(f"{result.summary['tax_alpha'].max():+.2%}")
    expect(page.locator("#harvest-chart .trace")).to_have_count(2)
    turn_tax(page, "Off")
    expect(page.locator("#tax-results")).to_be_hidden()
    expect(page.locator("#summary")).not_to_contain_text("ax saved")
    go(page, "Data")
    expect(page.locator("#data-facts")).to_contain_text("2022-02-28")


def test_drops_add_up_and_lots_turn_tax_on(page):
    page.locator("#deposit").fill("10k")
    expect(page.locator("#orders-about")).to_contain_text("Of $10,000")
    positions, lots = BROKERS_FILES
    drop(page, "holdings", positions)
    expect(page.locator("#set-aside")).to_contain_text("An ETF")
    drop(page, "holdings", lots)
    expect(page.locator("#holdings-names .kept span")).to_have_text([positions.name, lots.name, ""])
    expect(page.locator("#build-lots")).to_contain_text("this year's tax")
    expect(page.locator("#deposit")).to_have_value("10k")
    page.get_by_label(f"Remove {lots.name}").click()
    expect(page.locator("#holdings-names .kept span")).to_have_text([positions.name])

    page.locator("#deposit").fill("-500")
    expect(page.locator("#deposit-problem")).to_have_text(
        "This cannot be negative. To take money out, use “Money out”."
    )
    page.locator("#deposit").fill("1,5")
    expect(page.locator("#deposit-problem")).to_contain_text("“1,5” is not clear")
    page.locator("#deposit").fill("10.000")
    expect(page.locator("#deposit-problem")).to_contain_text("Mark thousands with a comma")
    expect(page.locator("#build-results")).to_be_hidden()


def test_each_of_ten_clients_files_can_be_picked_and_names_its_downloads(page):
    texts = {f"Client {number}.csv": f"Symbol,Quantity\nSIM002,{100 * number}\n" for number in range(1, 11)}
    drop(
        page,
        "holdings",
        [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in texts.items()],
    )
    expect(page.locator("#holdings-problem")).to_contain_text("10 accounts")
    choose(page, "account-name", "Client 10")
    expect(page.locator("#orders-about")).to_contain_text("Of $95,820")
    with page.expect_download() as download:
        page.get_by_role("button", name="Orders CSV").click()
    assert download.value.suggested_filename == "Client 10 2022-02-28 orders.csv"


def test_an_old_link_with_money_opens_and_its_account_value_is_never_new_money(tab, address):
    page = tab(address + "?screen=build&amount=150000")
    expect(page.locator("#orders-about")).to_contain_text("Of $150,000")
    expect(page).to_have_url(address + "?screen=build")
    upload(page, "holdings", "mine.csv", "Symbol,Quantity,Value\nSIM002,500,47910\nFUND,4,102090\n")
    expect(page.locator("#orders-about")).to_contain_text("Of $47,910")
    expect(page.locator("#amount")).to_be_disabled()
