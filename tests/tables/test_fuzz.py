"""Harmless changes to a file change nothing that is read. Damage gives a result or an InputError, and nothing else.

FUZZ_ROUNDS=200 makes a longer run.
"""

import csv
import gzip
import io
import os
import random
import re
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tracking
from tests.data.layouts import ISHARES, LAYOUTS, PRICES, RETURNS, SSGA, STOCKS, excel, zipped
from tracking.tables.sources import File

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "4"))
LISTINGS = {
    "ishares": ISHARES,
    "ssga": excel(SSGA),
    "sectors": "Symbol;Name;Sector\nAAA;Alpha;Energy\nLOW;Lowe;Utilities\nNA;National;Energy\n",
    "broker": "Date,Symbol,Position,Weight,Value\n"
    '2021-03-01,AAA,10,60%,"$1,500.00"\n2021-03-01,LOW,1,40%,$1000\n,,,,2500\n',
}
WEIGHTS = {
    "ishares": {"AAA": 0.5, "BRKB": 0.3, "NA": 0.2},
    "ssga": {"AAA": 0.5, "BRK.B": 0.3, "NA": 0.2},
    "broker": {"AAA": 0.6, "LOW": 0.4},
}
CELLS = [
    "", " ", "-", "0", "-1", "1e308", "1e-320", "1e999", "nan", "inf", "9" * 30, "1,234", "1.234,5", "5%", "(3)", "$",
    "2021-02-30", "0001-01-01", "9999-12-31", "01/02/03", "44250", "2021Q9", "Mar-21", "12:30", "Date", "Ticker",
    "Close", "Return", "PERMNO", "Name", "Sector", "Weight", "Total", "Cash", "IDX", "aaa", '"', "a\nb", "=A1",
    "٣", "²", "日付", "x" * 300,
]  # fmt: skip
BYTES = [b"\0", b'"', b",", b";", b"\t", b"\n", b"\r", b"\xff", b"\xef\xbb\xbf", b"\xff\xfe", b"-", b"e9", b"%"]
OPTIONS = [{}] * 6 + [{"kind": "returns"}, {"percent": True}, {"decimal": ","}, {"periods_per_year": 12}]


def with_bytes_changed(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, rng.choice([min(80, len(content)), len(content)]))
        cut = rng.choice([0, 0, 1, 1, 20, len(content)])
        content = content[:at] + rng.choice([*BYTES, b"", rng.randbytes(3)]) + content[at + cut :]
    return content


def with_cells_changed(rows, rng):
    for _ in range(rng.randint(1, 3)):
        i = rng.choice([0, len(rows) - 1, rng.randrange(len(rows))])
        j, cell = rng.randrange(max(len(rows[i]), 1)), rng.choice(CELLS)
        changed = [[*row[:j], cell, *row[j + 1 :]] for row in rows]
        choices = [
            *[[*rows[:i], changed[i], *rows[i + 1 :]]] * 4,
            rows[:1] + changed[1:],
            [row[:j] + row[j + 1 :] for row in rows],
            [row + row[j : j + 1] for row in rows],
            [*rows[:i], [cell] * len(rows[i]), *rows[i:]],
            rows[:i] + rows[i + 1 :],
            rows[: rng.randint(1, 4)],
            rows + rows[: i + 1],
        ]
        rows = rng.choice(choices) or [[""]]
    return rows


def sheet_rows(workbook):
    return [list(row) for row in openpyxl.load_workbook(io.BytesIO(workbook)).worksheets[-1].values]


def text_rows(text):
    separator = re.search("[;\t]|$", text)[0] or ","
    return list(csv.reader(io.StringIO(text), delimiter=separator)), separator


def as_text(rows, separator, **style):
    written = io.StringIO()
    csv.writer(written, delimiter=separator, **style).writerows(rows)
    return written.getvalue()


def mutated(content, rng):
    if rng.random() < 0.3 or content.startswith(b"PAR1") or (content.startswith(b"PK") and b"xl/" not in content):
        return with_bytes_changed(content, rng)
    if content.startswith(b"PK"):
        return excel(with_cells_changed(sheet_rows(content), rng))
    rows, separator = text_rows(content.decode("utf-16" if b"\0" in content else "utf-8", "replace"))
    return as_text(with_cells_changed(rows, rng), separator).encode()


def with_rows_moved(rows, rng):
    """Shuffles the middle third of a long table, which is clear of titles and footers, and adds an empty row."""
    third = len(rows) // 3
    if third < 10:
        return rows
    middle = [*rows[third:-third], []]
    return rows[:third] + rng.sample(middle, len(middle)) + rows[-third:]


def varied(content, rng):
    """The same table, as another program might have saved it."""
    if content.startswith(b"PAR1"):
        table = pd.read_parquet(io.BytesIO(content)).sample(frac=1, random_state=rng.randrange(1000))
        return table.to_parquet(compression=rng.choice([None, "gzip", "zstd"]))
    if content.startswith(b"PK") and b"xl/" in content:
        return excel([[]] * rng.randint(0, 2) + with_rows_moved(sheet_rows(content), rng))
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = rng.sample(archive.namelist(), len(archive.namelist()))
            files = {name: archive.read(name) for name in names}
        return zipped({name: data if "__MACOSX" in name else varied(data, rng) for name, data in files.items()})
    try:
        text = content.decode("utf-16" if b"\0" in content else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252")
    rows, _ = text_rows(text)
    style = {"quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), "lineterminator": rng.choice(["\n", "\r\n"])}
    text = as_text(with_rows_moved(rows, rng), rng.choice(",;\t"), **style).rstrip("\r\n")
    text = rng.choice([str, str.upper, str.lower])(text) + style["lineterminator"] * rng.randint(0, 3)
    return rng.choice([bytes, bytes, gzip.compress])(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@cache
def files_of(layout):
    return {name: as_bytes(content) for name, content in LAYOUTS[layout]().items()}


def load(contents, **options):
    files = {name: File(name, content) for name, content in contents.items()}
    index = files.pop("index.csv", "IDX")
    return tracking.load(list(files.values()), index, **options)


def unless_refused(read, *arguments, **options):
    try:
        return read(*arguments, **options)
    except tracking.InputError:
        return None


def returns_of(market):
    return market.returns.assign(IDX=market.index_returns)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_harmless_changes_to_prices(layout):
    for seed in range(max(ROUNDS // 2, 1)):
        rng = random.Random(f"{layout} {seed}")
        market = load({name: varied(content, rng) for name, content in files_of(layout).items()})
        assert sorted(market.returns.columns) == STOCKS
        assert market.returns.index.tolist() == RETURNS.index.tolist()
        np.testing.assert_allclose(returns_of(market)[RETURNS.columns], RETURNS, rtol=0, atol=1e-11)


@pytest.mark.parametrize("listing", LISTINGS)
def test_harmless_changes_to_listings(listing):
    for seed in range(ROUNDS):
        file = File("list.csv", varied(as_bytes(LISTINGS[listing]), random.Random(f"{listing} {seed}")))
        if listing in WEIGHTS:
            assert tracking.load(PRICES, "IDX", fund=file).fund.weights.to_dict() == pytest.approx(WEIGHTS[listing])
        else:
            sectors = tracking.load(PRICES, "IDX", sectors=file).sectors.str.title()
            assert sectors.to_dict() == {"AAA": "Energy", "LOW": "Utilities", "NA": "Energy"}


def test_one_damaged_price_leaves_the_other_returns_right():
    read = 0
    for cell in CELLS:
        rng, cells = random.Random(cell), PRICES.astype(object)
        row, stock = rng.randrange(1, len(PRICES) - 1), rng.choice(STOCKS)
        cells.loc[cells.index[row], stock] = cell
        if market := unless_refused(load, {"a.csv": cells.to_csv().encode()}):
            read += 1
            found = returns_of(market).reindex_like(RETURNS)
            beside = RETURNS.index[row - 1 : row + 1]
            found.loc[beside, stock] = RETURNS.loc[beside, stock]
            np.testing.assert_allclose(found, RETURNS, rtol=0, atol=1e-11, err_msg=repr(cell))
    assert 0.15 < read / len(CELLS) < 0.6


@cache
def damaged_prices(layout):
    """For each round, the market that was read, or None."""
    whole, markets = files_of(layout), []
    for seed in range(ROUNDS):
        rng = random.Random(f"{layout} {seed}")
        victim = rng.choice(list(whole))
        markets.append(unless_refused(load, whole | {victim: mutated(whole[victim], rng)}, **rng.choice(OPTIONS)))
    return markets


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_prices(layout):
    for market in filter(None, damaged_prices(layout)):
        assert market.returns.index.is_monotonic_increasing and market.returns.columns.is_unique
        assert market.returns.index.equals(market.index_returns.index)
        assert market.index_returns.between(-1, 1e6).all()


def test_a_fair_share_of_damaged_prices_is_read_and_a_fair_share_refused():
    read = [market is not None for layout in LAYOUTS for market in damaged_prices(layout)]
    assert 0.2 < np.mean(read) < 0.6


@pytest.mark.parametrize("listing", LISTINGS)
def test_damaged_listings(listing):
    read = 0
    for seed in range(3 * ROUNDS):
        rng = random.Random(f"{listing} {seed}")
        file = File("list.csv", mutated(as_bytes(LISTINGS[listing]), rng))
        if market := unless_refused(tracking.load, PRICES, "IDX", **{rng.choice(["sectors", "fund"]): file}):
            read += 1
            assert market.fund is None or market.fund.weights.sum() == pytest.approx(1)
    assert read >= 0.15 * 3 * ROUNDS
