import gzip

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.data.layouts import LAYOUTS, LONG, PRICES, RETURNS, STOCKS, download, excel, rows_of, write, zipped
from tracking.tables import sources


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        source, index = write(tmp_path, content if isinstance(content, dict) else {"a.csv": content})
        return tracking.load(source, **{"index": index} | options)

    return load


def assert_is_the_market(market, expected=RETURNS):
    assert market.returns.columns.tolist() == STOCKS
    assert market.returns.index.tolist() == market.index_returns.index.tolist() == expected.index.tolist()
    assert market.returns.to_numpy() == pytest.approx(expected[STOCKS].to_numpy(), abs=1e-11)
    assert market.index_returns.to_numpy() == pytest.approx(expected["IDX"].to_numpy(), abs=1e-11)


def edited(row, column, text, table=PRICES):
    cells = table.astype(object)
    cells.iloc[row, column] = text
    return cells.to_csv()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same(load, layout):
    market = load(LAYOUTS[layout]())
    assert_is_the_market(market)
    assert market.periods_per_year == 252
    assert not [finding for finding in market.findings if finding.serious]


@pytest.mark.parametrize(
    "frame",
    [
        PRICES,
        RETURNS,
        PRICES.reset_index(),
        PRICES.astype(str),
        PRICES.tz_localize("Asia/Tokyo").rename_axis(None),
        PRICES.set_axis(PRICES.index.date),
        PRICES.to_period("D"),
        download(),
        LONG.set_index(["Date", "Symbol"]),
    ],
)
def test_data_frames(frame):
    before = frame.copy()
    assert_is_the_market(tracking.load(frame, "IDX"))
    pd.testing.assert_frame_equal(frame, before)


def test_the_index_as_a_series_and_a_gzipped_file(load):
    assert_is_the_market(load(gzip.compress(PRICES[STOCKS].to_csv().encode()), index=PRICES["IDX"]))


def test_numbers_as_tickers(load):
    market = load(PRICES.set_axis(["IDX", "0005", "7203", "1301"], axis=1).to_csv())
    assert market.returns.columns.tolist() == ["0005", "7203", "1301"]
    assert len(market.returns) == 39


@pytest.mark.parametrize(("step", "count"), [("W-FRI", 52), ("ME", 12), ("BMS", 12)])
def test_frequency_comes_from_the_dates(step, count):
    dates = pd.date_range("2015-01-01", periods=40, freq=step)
    assert tracking.load(PRICES.set_axis(dates), "IDX").periods_per_year == count


def test_undated_data_needs_its_frequency(load):
    with pytest.raises(tracking.InputError, match="--periods-per-year"):
        load(PRICES.to_csv(index=False))
    weekly, daily = load(PRICES.to_csv(index=False), periods_per_year=52), load(PRICES.to_csv())
    errors = [tracking.backtest(m, "msp", 2, 20, 5).periods["test_te"].to_numpy() for m in (weekly, daily)]
    assert errors[0] == pytest.approx(errors[1] * (52 / 252) ** 0.5)


def test_a_move_across_a_gap_is_booked_on_the_next_priced_day(load):
    returns = load(edited(5, 1, "#N/A")).returns["AAA"]
    assert np.isnan(returns.iloc[4])
    assert returns.iloc[5] == pytest.approx(PRICES["AAA"].iloc[6] / PRICES["AAA"].iloc[4] - 1)


@pytest.mark.parametrize("stocks", [PRICES, RETURNS])
def test_a_date_that_the_index_lacks_is_spanned_by_both(stocks):
    market = tracking.load(stocks[STOCKS], PRICES["IDX"].drop(PRICES.index[5]))
    assert_is_the_market(market, PRICES.drop(PRICES.index[5]).pct_change().iloc[1:])
    assert any("2021-02-22" in finding.message for finding in market.findings)


MONTHLY = PRICES.set_axis(pd.date_range("2015-01-01", periods=40, freq="MS"))
WHOLE = (PRICES / PRICES.iloc[0] * 5000).round()


@pytest.mark.parametrize(
    ("content", "option", "value", "expected"),
    [
        (MONTHLY.to_csv(date_format="%d/%m/%Y"), "dayfirst", True, MONTHLY.pct_change()[1:]),
        (WHOLE.map("{:,.0f}".format).to_csv(), "decimal", ".", WHOLE.pct_change()[1:]),
        (WHOLE.map("{:,.0f}".format).to_csv(sep=";").replace(",", "."), "decimal", ",", WHOLE.pct_change()[1:]),
        (RETURNS.abs().to_csv(), "kind", "returns", RETURNS.abs()),
        ((RETURNS * 25).to_csv(), "percent", True, RETURNS / 4),
        (excel(rows_of(PRICES), rows_of(PRICES + 1)), "sheet", "sheet1", RETURNS),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_ambiguity_names_the_option_that_settles_it(load, content, option, value, expected):
    with pytest.raises(tracking.InputError, match=f"--{option}") as raised:
        load(content)
    assert raised.value.option == option
    assert_is_the_market(load(content, **{option: value}), expected)


BAD = {
    r"row 7, column 3 \(AAA\): 'about 5' is not a number": edited(5, 1, "about 5"),
    r"row 2, column 2 \(IDX\): '12 34' is not a number": edited(0, 0, "12 34"),
    r"row 41, column 5 \(NA\): '#DIV/0!'": edited(39, 3, "#DIV/0!"),
    r"row 7, column 3 \(AAA\): 'inf' is infinite": edited(5, 1, np.inf),
    "row 7, column 3.*decimal mark": edited(5, 1, "50,25"),
    "row 2, column 1.*not a date": PRICES.to_csv().replace("2021-02-15", "someday"),
    "row 41, column 1.*not a date": PRICES.to_csv().replace("2021-04-09", "2021-04-31"),
    "row 2, column 3.* and .*row 42, column 3": PRICES.to_csv() + "2021-02-15,,1,,\n",
    "row 2, column 3.* and .*row 162, column 3": LONG.to_csv(index=False) + "2021-02-15,IDX,1\n",
    "column AAA, 2021-02-15 and .*column AAA": PRICES.to_csv().replace("LOW", "aaa"),
    "row 3, column 6.*no name": PRICES.to_csv().replace("2021-02-16,", "2021-02-16,1,"),
    "row 3: a quotation mark": LONG.to_csv(index=False).replace("15,AAA", '15,"AAA'),
    "no column or file 'IDX'.*perhaps SPY": PRICES.rename(columns={"IDX": "SPY"}).to_csv(),
    "IDX is flat": PRICES.assign(IDX=100.0).to_csv(),
    "no stocks": PRICES[["IDX"]].to_csv(),
    "below -100%: AAA": edited(5, 1, -99, RETURNS),
    "no percent sign": edited(5, 1, "1%", RETURNS),
    "not as 1.01": (RETURNS + 1).to_csv(),
    "no table": "",
    "no table of numbers": "Date,IDX,AAA\n",
    "under a row of names": PRICES.to_csv(header=False),
    "not a table": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "damaged": excel(rows_of(PRICES))[:900],
    "cannot be read as Parquet": PRICES.to_parquet()[:900],
    "no CSV": zipped({"a.pdf": "x"}),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_reported_in_place(load, message):
    with pytest.raises(tracking.InputError, match=message):
        load(BAD[message])


def test_names_in_an_old_code_page_are_not_guessed_at(load):
    content = PRICES.rename(columns={"AAA": "Газпром"}).to_csv().encode("cp1251")
    with pytest.raises(tracking.InputError, match="--encoding"):
        load(content)
    assert "Газпром" in load(content, encoding="cp1251").returns
    assert_is_the_market(load("Котировки акций\n".encode("cp1251") + PRICES.to_csv().encode()))
    mixed = PRICES.rename(columns={"AAA": "Société", "LOW": "Café"}).to_csv().encode().replace(b"f\xc3\xa9", b"f\xe9")
    assert load(mixed).returns.columns.tolist() == ["Société", "Café", "NA"]


@pytest.fixture(scope="module")
def large_text(sample):
    return sample.prices.assign(IDX=sample.prices.mean(axis=1)).to_csv()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: f"Prices, in €\n\n{text}\nSource: made up\n".replace("\n", "\r\n"),
        lambda text: text.replace(",", " ; "),
        lambda text: '"' + text.strip().replace(",", '", "').replace("\n", '"\n"') + '"',
        lambda text: text.replace("\n2022-03-01", "\n,,\n\n2022-03-01"),
    ],
)
def test_large_files_read_the_same_in_bulk(load, sample, large_text, change):
    market = load(change(large_text))
    assert np.array_equal(market.returns, sample.returns, equal_nan=True)
    assert market.simulated


def test_a_bad_cell_deep_in_a_large_file(load, sample):
    with pytest.raises(tracking.InputError, match=r"row 402, column 52 \(SIM051\)"):
        load(edited(400, 50, "x", sample.prices.assign(IDX=sample.prices.mean(axis=1))))


def test_a_missing_file_and_a_wrong_kind(tmp_path):
    with pytest.raises(tracking.InputError, match="Check the path"):
        tracking.load(tmp_path / "none.csv", "IDX")
    for table, kind in ((PRICES, "returns"), (RETURNS, "prices")):
        with pytest.raises(tracking.InputError, match="can only be"):
            tracking.load(table, "IDX", kind)


def test_limits_are_checked_before_unpacking(load, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(tracking.InputError, match="limit"):
        tracking.load(tmp_path / "huge.csv", "IDX")

    archive = bytearray(zipped({"a.csv": PRICES.to_csv()}))
    size = archive.rindex(b"PK\x01\x02") + 24
    archive[size : size + 4] = (sources.MAX_BYTES + 1).to_bytes(4, "little")
    far_cell = excel([*rows_of(PRICES), *[[]] * 20_000, {"XFD": 1}])
    for content in (bytes(archive), far_cell, zipped({f"{n}.csv": "" for n in range(sources.MAX_FILES + 1)})):
        with pytest.raises(tracking.InputError, match="limit"):
            load(content)
