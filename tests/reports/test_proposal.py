import pickle
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.accounts.account import Owner
from tracking.common import act, dollars
from tracking.outputs.recognition import proves_its_origin
from tracking.portfolio.policy import LABELS
from tracking.reports.answer import answer, roughly
from tracking.reports.backtest_text import SIMULATED
from tracking.reports.charts import portfolio as figures
from tracking.reports.charts import theme
from tracking.reports.charts.tax import HARVEST_TITLE, harvest_by_year
from tracking.reports.proposal import account_name, proposal
from tracking.reports.wording import in_words

MARKUP = "<img src=x> & $1"


class Page(HTMLParser):
    """The tags, the text, and the rows of the table under each heading."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.rows, self.heading = [], "", {}, ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.setdefault(self.heading, []).append([])

    def handle_data(self, data):
        self.text += data
        if data.strip() and self.tags[-1:] == ["h2"]:
            self.heading = data
        elif data.strip() and self.tags[-1:] in (["td"], ["th"]):
            self.rows[self.heading][-1].append(data)

    def table(self, heading=""):
        head, *rows = self.rows[heading]
        return pd.DataFrame([dict(zip(head, row, strict=False)) for row in rows], columns=head)


def numbers(cells):
    return cells.str.replace("[$,%]", "", regex=True).astype(float).to_numpy()


@pytest.fixture(scope="module")
def taxed(small):
    last = small.prices.dropna(axis=1).iloc[-1].head(12)
    costs = last * np.resize([1.6, 0.7], len(last))
    lots = [(ticker, 100, cost, small.prices.index[20]) for ticker, cost in costs.items()]
    account = tracking.Account({MARKUP: 3}, lots=lots, cash=2_000)
    account.positions.iloc[0, account.positions.columns.get_loc("value")] = 450.0
    limits = tracking.Constraints(max_weight=0.25, exclude=list(last.index[:8]))
    return tracking.build(small, n_stocks=8, holdings=account, constraints=limits, taxes=tracking.Taxes())


@pytest.fixture(scope="module")
def result(small):
    return tracking.backtest(small, ["msp", "largest"], 10, traded=True, taxes=tracking.Taxes())


def test_the_proposal_states_the_orders_the_tax_and_every_warning(taxed, tmp_path):
    page, orders = Page(tracking.report(taxed, tmp_path / "p.html")), taxed.orders()
    listed = page.table("Orders")
    assert listed["Ticker"].tolist() == orders.table["ticker"].tolist()
    assert listed["Reason"].tolist() == orders.table["reason"].tolist()
    assert numbers(listed["Shares"]) == pytest.approx(orders.table["shares"])
    assert numbers(page.table("Tax, and the lots to sell")["Gain"]) == pytest.approx(orders.lots["gain"], abs=0.006)
    assert numbers(page.table("The portfolio")["Weight"]).sum() == pytest.approx(100, abs=0.05)
    assert numbers(page.table("Sectors")["Gap"]).sum() == pytest.approx(0, abs=0.06)
    rules = page.table("The rules").set_index("Rule")["Setting"]
    assert rules["Most in one company"].startswith("25%") and rules["Never hold"].count(",") == 7
    notices = [in_words(notice, LABELS) for notice in (*taxed.notices, *orders.notices)]
    for words in (SIMULATED, taxed.outlook, f"{taxed.present_te:.2%}", *notices):
        assert words in page.text
    assert all(ticker in page.text.partition("Do not buy")[2] for ticker in orders.do_not_buy["ticker"])
    assert len(orders.do_not_buy) and proves_its_origin(tmp_path / "p.html", "build")


def test_the_first_page_stands_alone(taxed):
    orders, managed = taxed.orders(), taxed._snapshot.managed
    first = Page(proposal(taxed).partition('<div class="appendices">')[0])
    assert list(first.rows) == ["Before and after"]
    table = first.table("Before and after").set_index("Figure")
    assert table.loc["Stocks held"].tolist() == [str(len(managed.values)), str(len(orders.weights))]
    assert table.loc["Cash"].tolist() == ["$2,000", dollars(orders.cash)]
    largest = max(managed.values, key=managed.values.get)
    assert table.loc["Largest holding", "Before"] == f"{largest}, {managed.values[largest] / managed.worth:.1%}"
    assert table.loc["Largest holding", "After"] == f"{orders.weights.idxmax()}, {orders.weights.max():.1%}"
    errors = taxed.present_te, orders.expected_te
    assert table.iloc[-1].tolist() == [f"about {roughly(error * orders.amount)}" for error in errors]
    for words in (
        *answer(taxed, orders),
        "Your account",
        dollars(abs(orders.tax_bill)),
        "not investment or tax advice",
    ):
        assert words in first.text


def test_only_three_things_to_check_are_on_the_first_page(taxed):
    crowded = replace(taxed, notices=tuple(act("text", text=f"Matter {number}.") for number in range(5)))
    first, _, rest = proposal(crowded).partition('<div class="appendices">')
    assert "These are old prices" in first  # That is more urgent, and takes one of the three places.
    assert [f"Matter {number}." in first for number in range(5)] == [True, True, False, False, False]
    assert [f"Matter {number}." in rest for number in range(5)] == [False, False, True, True, True]
    assert "more things to check" in first


def test_the_proposal_is_named_for_the_account_and_never_for_a_file(small, tmp_path):
    path = tmp_path / "export_7.csv"
    path.write_text("Symbol,Shares\nSIM010,100\nSIM011,250\n", "utf-8")
    built = tracking.build(replace(small, name="prices_9.csv"), n_stocks=5, holdings=path)
    assert ".csv" not in proposal(built) and account_name(built) == "Your account"
    built._snapshot.managed.account.owner = Owner("X12-345678", "Roth IRA")
    assert "Roth IRA ending in 5678" in proposal(built) and "345678" not in proposal(built)
    assert account_name(replace(built, _account="College fund")) == "College fund"


def test_holdings_in_weights_get_no_dollars_before(small):
    built = tracking.build(
        small, n_stocks=5, holdings=tracking.Account(weights={"SIM010": 0.6, "SIM011": 0.3}, cash=0.1)
    )
    table = Page(proposal(built)).table("Before and after").set_index("Figure")
    assert table["Before"].tolist()[:3] == ["2", "10.0%", "SIM010, 60.0%"]


def test_users_text_stays_text_and_nothing_runs(small, taxed):
    named = replace(small, name=MARKUP, sectors=small.sectors + MARKUP)
    built, tested = tracking.build(named, n_stocks=5), tracking.backtest(named, {MARKUP: "msp"}, 5)
    account = tracking.Account(values={MARKUP: 1})
    for html in (proposal(taxed), proposal(built), *(each._repr_html_() for each in (taxed, built, tested, account))):
        page = Page(html)
        assert MARKUP.lower() in page.text.lower() and not {"img", "script"} & set(page.tags)
    assert "<img" not in built.plot().layout.title.text + "".join(built.plot().data[-1].y)


def test_orders_on_other_terms_are_reported_as_they_are(small):
    portfolio = tracking.build(small, n_stocks=15, amount=500_000)
    orders = portfolio.orders(900, fee=1)
    page = Page(proposal(portfolio, orders))
    assert set(page.table("The portfolio")["Ticker"]) == set(orders.weights.index) != set(portfolio.weights.index)
    assert (
        f"{orders.expected_te:.2%} a year" in page.text
        and page.table("The rules").set_index("Rule")["Setting"]["Fee per order"] == "$1.00"
    )


def test_the_proposal_names_the_target_and_the_money_but_no_code(small):
    lots = [(ticker, 100, 1.0, small.prices.index[20]) for ticker in small.prices.dropna(axis=1).columns[:30]]
    account = tracking.Account(lots=lots)
    built = tracking.build(small, holdings=account, target_te=0.2, withdraw=1_500, taxes=tracking.Taxes())
    page = Page(tracking.report(built))
    rules = page.table("The rules").set_index("Rule")["Setting"]
    assert rules["Target tracking error"] == "20%" and rules["Money out"] == "$1,500"
    assert "set max_gains" in " ".join(built.warnings)
    assert "set “Yearly limit on gains”." in page.text and "max_gains" not in page.text


def test_a_bare_portfolio_has_only_what_is_known(small):
    bare = replace(small, sectors=small.sectors[:0], simulated=False, name="Mine").until(small.returns.index[110])
    portfolio = pickle.loads(pickle.dumps(tracking.build(bare, n_stocks=5)))
    page = Page(tracking.report(portfolio))
    assert set(page.rows) == {"The result", "The rules", "Largest bets", "The portfolio"}
    assert "no expected tracking error" in page.text and "nan" not in page.text and SIMULATED not in page.text
    assert len(portfolio.plot().data) == 2 and not portfolio.plot().layout.title.subtitle.text


def test_notebooks_get_short_forms_with_their_warnings(small, taxed, result):
    for each in (taxed, taxed.orders(), result):
        text = Page(each._repr_html_()).text
        assert each.warnings and all(warning in text for warning in (SIMULATED, *each.warnings))
    large = tracking.build(small, n_stocks=60, amount=1e6)
    for each in (large, large.orders()):
        page = Page(each._repr_html_())
        assert len(page.table()) == 20 and "40 more rows" in page.text


def test_plots_hold_the_results_numbers_and_say_simulated(taxed, result):
    assert list(taxed.plot().data[0].x) == taxed.weights.tolist()
    assert list(result.plot().data[0].y) == result.periods.query("method == 'msp'")["test_te"].tolist()
    assert all("Simulated" in each.plot().layout.title.subtitle.text for each in (taxed, result))


def test_the_figures_of_a_portfolio(taxed):
    assert [sum(bars.x) for bars in figures.sectors(taxed).data] == pytest.approx([1, 1])
    gaps = taxed.risk["weight"] - taxed.risk["index_weight"]
    over, under = figures.bets(taxed).data
    assert (over.y[0], under.y[-1]) == (gaps.idxmax(), gaps.idxmin())


def test_labels_of_the_tradeoff_do_not_overlap():
    rows = [(0, 0, 30, 0.05), (1_000, 10, 29, 0.0499), (2_000, 20, 28, 0.0498), (np.nan, 900, 20, 0.03)]
    (points,) = figures.tradeoff(pd.DataFrame(rows, columns=["max_gains", "tax_bill", "n_stocks", "expected_te"])).data
    assert list(points.text) == [
        "Gains up to $0<br>30 stocks",
        "Gains up to $1,000<br>29 stocks",
        "",
        "No limit<br>20 stocks",
    ]
    assert points.textposition[0] != points.textposition[1] and points.hovertext[2] == "Gains up to $2,000<br>28 stocks"


def test_only_a_taxed_report_has_the_harvest(small, result):
    drawn = [sum(bars.y) for bars in harvest_by_year(result).data]
    assert drawn == pytest.approx(result.tax_by_year.groupby("method", sort=False)["harvested"].sum())
    assert HARVEST_TITLE in tracking.report(result)
    assert HARVEST_TITLE not in tracking.report(tracking.backtest(small, "msp", 5))


@pytest.mark.parametrize("count", [3, 25])
def test_users_methods_look_unlike_any_other_and_ours_keep_their_look(count):
    methods = [*(f"mine {number}" for number in range(count)), "MSP", "lla"]
    styles = [theme.styled(method, among=methods) for method in methods]
    assert len({(style["line"]["color"], style["marker"]["symbol"]) for style in styles}) == len(methods)
    assert len({style["line"]["color"] for style in styles}) == min(len(methods), 11)
    assert styles[-2:] == [theme.styled("msp"), theme.styled("lla")]
