import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import tracking
from tests.dashboard.pages import EXAMPLES, choose, expect_nothing_clipped, go, saved, upload
from tracking.outputs.files import csv_text

FIVE = ["msp", "lla", "capped-l1", "alasso", "msp-steady"]
SHORT = "?end=2021-10&as_of=2021-10"  # A link with these dates opens on the simulated market.
EVIL = "<img src=//x.invalid/a onerror=alert(1)>"


@pytest.fixture(scope="module")
def address(launch):
    with launch("app.py") as address:
        yield address


@pytest.fixture(scope="module")
def verdict(sample):
    return tracking.backtest(sample, FIVE, end="2021-10").verdict


@pytest.fixture
def page(tab, address, verdict):
    page = tab(address + SHORT)
    expect(page.locator("#verdict")).to_have_text(verdict)
    return page


def example(name):
    return (EXAMPLES / name).read_text("utf-8")


def test_change_k_click_a_period_and_download(page, sample):
    expect(page.locator("#banner")).to_contain_text("simulated")
    page.get_by_label("Stocks", exact=True).fill("12")
    expected = tracking.backtest(sample, FIVE, 12, end="2021-10")
    expect(page.locator("#verdict")).to_have_text(expected.verdict)
    assert saved(page, "Periods CSV") == csv_text(expected.periods)

    page.locator("#test-chart .trace").nth(1).locator(".point").nth(2).click(force=True)
    expect(page.locator("#weights-about")).to_contain_text("LLA, from 2021-07-20")
    expect(page.locator("#weights-grid .ag-row-pinned").first).to_contain_text("Cash")
    assert saved(page, "This period CSV") == csv_text(expected.holdings("lla", 3))
    every_period = pd.read_csv(io.StringIO(saved(page, "All periods CSV")))
    assert every_period["ticker"].tolist() == expected.holdings()["ticker"].tolist()
    assert set(every_period.loc[every_period["period"] == 3, "test_start"]) == {"2021-07-20"}

    page.get_by_label("Next period").press("Enter")
    expect(page).to_have_url(re.compile("n_stocks=12.*shown=lla&period=4"))
    page.get_by_label("Switch between light and dark").press("Enter")
    page.reload()
    expect(page.locator("#weights-about")).to_contain_text("LLA, from 2021-08-17")
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 21, 23)")
    go(page, "How MSP chose")
    picks = page.locator("#choice .tags").last.locator(".tag.in")
    expect(picks).to_have_text(expected.holdings("msp", 4)["ticker"].tolist())


def test_bad_input_is_explained_beside_its_control_and_the_result_stays(page):
    verdict = page.locator("#verdict").inner_text()
    page.locator("#n_stocks").fill("400")
    expect(page.locator("#n_stocks-problem")).to_contain_text("Ask for fewer stocks")
    expect(page.locator("#backtest-stale")).to_contain_text("last good results")
    assert page.locator("#verdict").inner_text() == verdict
    page.locator("#n_stocks").fill("10")
    page.get_by_text("With trading", exact=True).click()
    page.locator("#limits summary").click()
    page.locator("#max_weight").fill("5")
    expect(page.locator("#max_weight-problem")).to_contain_text("Raise it to 10")
    expect(page.locator("#n_stocks-problem")).to_be_hidden()
    page.locator("#max_weight").fill("15")
    expect(page.locator("#description")).to_contain_text("Limits: most in one company 15%")
    expect(page.locator("#backtest-stale")).to_be_hidden()


def test_a_bad_link_still_opens_on_results(tab, address):
    page = tab(address + "?n_stocks=abc&start=tomorrow&methods=magic&period=999&screen=x")
    expect(page.locator("#start-problem")).to_contain_text("year first")
    expect(page.locator("#verdict")).to_contain_text("tracked best")
    expect(page.get_by_text("unusable values for Stocks, Methods, Screen")).to_be_visible()


def test_an_upload_survives_a_reload_and_a_bad_file_and_stays_in_its_tab(page, tab, address, tmp_path):
    page.get_by_role("button", name="Get the real S&P 500").click()
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100_000_001)
    page.locator("#files-drop input[type=file]").set_input_files(tmp_path / "huge.csv")
    expect(page.locator("#files-refusal")).to_contain_text("limit of 100 MB")
    upload(page, "files", "mine.csv", example("prices.csv"))
    expect(page.locator("#data-name")).to_contain_text("mine.csv")
    expect(page.locator("#data-report")).to_contain_text("252 periods a year")
    upload(page, "files", "broken.csv", example("prices.csv").replace("\n2021-03-01,", "\n2021-03-01,oops"))
    expect(page.locator("#files-problem")).to_contain_text("broken.csv, row 42, column 2")
    go(page, "Compare")
    expect(page.locator("#load-stale")).to_be_hidden()
    page.reload()
    expected = tracking.backtest(tracking.load(EXAMPLES / "prices.csv", "SIMINDEX"), FIVE)
    expect(page.locator("#verdict")).to_have_text(expected.verdict)
    other = tab(page.url)
    expect(other.locator("#data-name")).to_contain_text("2015 to 2018")
    assert "mine.csv" not in other.content()


def test_an_ambiguous_file_is_settled_with_controls_and_its_text_stays_text(page, tab, tmp_path):
    prices = pd.read_csv(EXAMPLES / "prices.csv").iloc[:90, 1:8].drop(columns="SIM001")
    prices.columns = ["Mine", EVIL, "=A1", "<b>B</b>", "C", "D"]
    go(page, "Data")
    upload(page, "files", f"{EVIL}.csv", prices.to_csv(index=False))
    expect(page.get_by_text("Choose the column that holds the index")).to_be_visible()
    choose(page, "read-index", "Mine")
    expect(page.get_by_text("The data has no dates")).to_be_visible()
    choose(page, "read-periods_per_year", "Weeks")
    expect(page.locator("#data-name")).to_contain_text(EVIL)
    expect(page.locator("#banner")).to_be_hidden()
    go(page, "Holdings")
    expect(page.get_by_label("Training weeks", exact=True)).to_be_visible()
    page.locator("#n_stocks").fill("5")
    expect(page.locator("#heat-chart g.ytick")).to_have_count(5)
    assert set(page.locator("#heat-chart g.ytick").all_text_contents()) == set(prices.columns[1:])
    expect(page.locator("#weights-grid")).to_contain_text(EVIL)

    go(page, "Compare")
    (tmp_path / "report.html").write_text(saved(page, "HTML report"), "utf-8")
    report = tab((tmp_path / "report.html").as_uri())
    expect(report.locator(".js-plotly-plot")).to_have_count(5)
    expect(report.locator("body")).to_contain_text(page.locator("#verdict").inner_text())
    assert EVIL in report.locator("g.ytick").all_text_contents()
    assert report.locator("img, b").count() == 0


def test_build_from_holdings(page, sample):
    page.get_by_role("button", name="Build today's portfolio").click()
    expect(page.locator("#build-title")).to_contain_text("20 stocks to hold")
    upload(page, "holdings", "mine.csv", "ticker,shares\nAAPL,5\nCASH,50000\n")
    expect(page.locator("#build-stale")).to_contain_text("simulated, and have none of the account's holdings (AAPL)")
    expect(page.locator("#build-results")).to_be_hidden()
    upload(page, "holdings", "mine.csv", example("holdings.csv"))
    page.locator("#limits summary").click()
    page.locator("#exclude").fill("sim013")
    page.locator("#exclude").press("Enter")
    page.get_by_label("Money in", exact=True).fill("$25,000")
    limits = tracking.Constraints(exclude=["SIM013"])
    expected = tracking.build(
        sample,
        as_of="2021-10",
        holdings=EXAMPLES / "holdings.csv",
        constraints=limits,
        deposit=25_000,
        price_margin=0.01,
    )
    expect(page.locator("#orders-about")).to_have_text(expected.orders().balance)
    expect(page.locator("#orders")).not_to_contain_text("without this new money")
    expect(page.locator("#outlook")).to_have_text(expected.outlook)
    assert saved(page, "Weights CSV") == expected.to_csv()
    assert saved(page, "Orders CSV") == expected.orders().to_csv()
    assert saved(page, "Interactive Brokers") == expected.orders().to_ibkr()
    expect(page.locator("#frontier-chart .point")).to_have_count(9)  # eight sizes, and the forecast


def test_long_work_shows_progress_and_can_be_cancelled(page):
    page.locator("#test").fill("2")
    expect(page.locator("#description")).to_contain_text("periods of 2 days")
    verdict = page.locator("#verdict").inner_text()
    page.locator("#end").fill("")
    page.locator("#end").press("Enter")
    expect(page.locator("#backtest-says")).to_contain_text("of 328")
    page.locator("#backtest-cancel").click()
    expect(page.locator("#backtest-says")).to_have_text("Cancelled.")
    assert page.locator("#verdict").inner_text() == verdict


def test_nothing_is_clipped_or_scrolls_sideways(page):
    ready = {"Holdings": "#heat-chart g.ytick", "Build": "#build-grid .ag-cell", "Data": "#data-report li"}
    widths = [1440, 1024, 390]
    for screen, sign in (ready | {"How MSP chose": "#steps-chart .point", "Compare": "#lead-chart .trace"}).items():
        go(page, screen)
        for width in widths:
            page.set_viewport_size({"width": width, "height": 800})
            expect(page.locator(sign).first).to_be_attached()
            expect_nothing_clipped(page)
        widths.reverse()  # the next screen starts at this width, as each change redraws every chart


def test_downloading_the_sp500(launch, tab):
    script = (
        "import sys, functools, tracking; from tests.data.yahoo.fake_yahoo import *; quicken()\n"
        "session = FakeYahoo(trouble=lambda symbol, n: time.sleep(0.6))\n"
        "tracking.fetch_sp500 = functools.partial(tracking.fetch_sp500, session=session)\n"
        "tracking.fetch_index = functools.partial(tracking.fetch_index, session=session)\n"
        "from tracking.cli.app import main; main(['dashboard', *sys.argv[1:]])"
    )
    with launch("-c", script) as address:
        page = tab(address + SHORT + "&screen=data")
        page.locator("#fetch-start").fill("2021-01-01")
        page.get_by_role("button", name="Download").click()
        page.locator("#fetch-cancel").click()
        page.locator("#fetch-again").click()
        expect(page.locator("#data-name")).to_contain_text("S&P 500 from Yahoo")
        go(page, "Compare")
        expect(page.locator("#warnings")).to_contain_text("Survivorship")
        page.close()


def test_new_prices_and_those_of_funds_are_one_click_away(launch, tab):
    script = (
        "import sys, functools, tracking; from tests.data.yahoo.fake_yahoo import *; quicken()\n"
        "session = FakeYahoo(made_up_prices().assign(QQQ=lambda prices: prices['AAA'] + prices['BBB']))\n"
        "tracking.fetch_index = functools.partial(tracking.fetch_index, session=session)\n"
        "tracking.fetch_index('sp500', '2021-01-01', '2021-06-01', progress=False)\n"
        "from tracking.cli.app import main; main(['dashboard', *sys.argv[1:]])"
    )
    with launch("-c", script) as address:
        page = tab(address + "?screen=build")
        expect(page.locator("#old-prices")).to_have_text("The prices are of 2021-06-01, 15 days ago.")
        page.get_by_role("button", name="Refresh prices").click()
        expect(page.locator("#build-title")).to_contain_text("as of 2021-06-15")
        expect(page.get_by_role("button", name="Refresh prices")).to_be_hidden()
        upload(page, "holdings", "positions.csv", "Symbol,Quantity\nQQQ,10\nAAA,100\n")
        page.get_by_role("button", name="Get their prices").click()
        expect(page.locator("#counted")).to_contain_text("QQQ")
        page.close()


def test_it_opens_on_the_papers_experiment_and_builds_for_the_example_account(tab, address):
    page = tab(address)
    errors = page.locator("#summary tbody tr").first.locator("td")
    expect(errors).to_contain_text(["2.73%", "4.16%", "3.30%", "3.01%", "2.43%"])
    expect(page.locator("#test-chart .point")).to_have_count(100)
    expect(page.locator("#banner")).to_contain_text("survivors")
    expect(page).to_have_url(address)

    page.get_by_role("button", name="Build a portfolio").click()
    page.get_by_role("button", name="try a simulated example").click()
    expect(page.locator("#set-aside")).to_contain_text("BND")
    expect(page.locator("#orders-about")).to_contain_text("Of $180,209")
    expect(page.locator("#build-warnings")).to_contain_text("do not send them")
    expect(page.get_by_role("button", name="Interactive Brokers")).to_be_hidden()

    upload(page, "holdings", "today.csv", "Symbol,Quantity,Value\nAAPL,100,25500\nMSFT,10,5100\nCASH,,9000\n")
    expect(page.locator("#build-stale")).to_contain_text("not of that time, so it gets no orders")
    page.locator("#build-stale").get_by_role("button", name="Get today's prices").click()
    expect(page).to_have_url(re.compile("screen=data"))
    page.go_back()
    expect(page.locator("#build-stale")).to_be_visible()
    page.go_back()
    expect(page.locator("#verdict")).to_be_visible()
    page.go_forward()
    expect(page.locator("#build-stale")).to_be_visible()


def test_a_student_has_the_weights_in_two_clicks(tab, address):
    page = tab(address)
    page.get_by_role("button", name="Build a portfolio").click()
    assert saved(page, "Weights CSV") == tracking.build(tracking.historical_market()).to_csv()


def test_after_a_restart_a_tab_starts_afresh_and_says_so_once(page):
    go(page, "Data")
    upload(page, "files", "broken.csv", "nothing")
    expect(page.locator("#load-stale")).to_be_visible()
    page.evaluate("sessionStorage.launch = 'an earlier one'")
    page.reload()
    expect(page.locator("#opening-notes")).to_contain_text("was restarted")
    expect(page.locator("#files-names")).to_be_empty()
    go(page, "Compare")
    expect(page.locator("#opening-notes")).to_be_empty()


def test_each_built_in_market_opens_on_its_own_dates(tab, address):
    page = tab(address + "?screen=data&methods=msp")
    page.get_by_role("button", name="Use the simulated market").click()
    expect(page.locator("#data-name")).to_contain_text("Simulated market")
    expect(page.locator("#start")).to_have_value("")
    expect(page).to_have_url(address + "?screen=data&methods=msp")
    page.reload()
    expect(page.locator("#banner")).to_contain_text("simulated")
    expect(page.locator("#start")).to_have_value("")
    page.get_by_role("button", name="Use the prices of 2015 to 2018").click()
    go(page, "Compare")
    expect(page.locator("#verdict")).to_contain_text("2.73%")


def test_a_market_that_is_picked_before_the_first_has_loaded_gets_its_own_dates(tab, address):
    page = tab(address + "?screen=data&methods=msp")
    expect(page.locator("#data-name")).to_contain_text("stocks")
    page.evaluate("sessionStorage.clear()")

    def lose_the_first_load(route):
        asked = route.request.post_data
        is_first_load = "data-name" in asked and "sample" not in asked
        route.fulfill(status=204) if is_first_load else route.continue_()

    page.route(re.compile("_dash-update-component"), lose_the_first_load)
    page.reload()
    page.get_by_role("button", name="Use the simulated market").click()
    expect(page.locator("#data-name")).to_contain_text("Simulated market")
    expect(page.locator("#start")).to_have_value("")


def test_stocks_to_avoid_survive_a_reload_and_new_prices(tab, address):
    page = tab(address + "?screen=build&as_of=2021-08&exclude=sim013,NOPE")
    expect(page.locator("#build-warnings")).to_contain_text("“Never hold” names NOPE")
    go(page, "Data")
    upload(page, "files", "short.csv", "".join(example("prices.csv").splitlines(True)[:70]))
    expect(page).to_have_url(re.compile("train=40"))
    upload(page, "files", "short.csv", example("prices.csv").replace("SIMINDEX", "MINE"))
    expect(page.locator("#load-stale")).to_contain_text("still short.csv")
    choose(page, "read-index", "MINE")
    expect(page.locator("#data-name")).to_contain_text("2022-02-28")
    expect(page).to_have_url(address + "?screen=data&exclude=sim013,NOPE")

    go(page, "Build")
    expect(page.get_by_role("button", name="Weights CSV")).to_be_visible()
    page.locator("#max_weight").fill("3")
    expect(page.locator("#max_weight-problem")).to_be_visible()
    expect(page.get_by_role("button", name="Weights CSV")).to_be_hidden()
