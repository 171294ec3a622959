"""Damaged files give a result or an InputError, and nothing else. FUZZ_ROUNDS=200 makes a longer run."""

import contextlib
import csv
import io
import os
import random
import re

import pytest

import tracking
from tests.data.layouts import ISHARES, LAYOUTS, PRICES, SSGA, excel
from tracking.tables.sources import File

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "4"))
LISTINGS = {
    "ishares": ISHARES,
    "ssga": excel(SSGA),
    "sectors": "Symbol;Name;Sector\nAAA;Alpha;Energy\nLOW;Lowe;Utilities\nNA;National;Energy\n",
    "broker": "Date,Symbol,Position,Weight,Value\n"
    '2021-03-01,AAA,10,60%,"$1,500.00"\n2021-03-01,LOW,1,40%,$1000\n,,,,2500\n',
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


def mutated(content, rng):
    if rng.random() < 0.3 or content.startswith(b"PAR1") or (content.startswith(b"PK") and b"xl/" not in content):
        return with_bytes_changed(content, rng)
    if content.startswith(b"PK"):
        import openpyxl

        sheet = openpyxl.load_workbook(io.BytesIO(content)).worksheets[-1]
        return excel(with_cells_changed([list(row) for row in sheet.values], rng))
    text = content.decode("utf-16" if b"\0" in content else "utf-8", "replace")
    separator = re.search("[;\t]|$", text)[0] or ","
    rows = with_cells_changed(list(csv.reader(io.StringIO(text), delimiter=separator)), rng)
    written = io.StringIO()
    csv.writer(written, delimiter=separator).writerows(rows)
    return written.getvalue().encode()


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_prices(layout):
    whole = {name: as_bytes(content) for name, content in LAYOUTS[layout]().items()}
    for seed in range(ROUNDS):
        rng = random.Random(f"{layout} {seed}")
        victim = rng.choice(list(whole))
        files = {name: File(name, mutated(data, rng) if name == victim else data) for name, data in whole.items()}
        index = files.pop("index.csv", "IDX")
        with contextlib.suppress(tracking.InputError):
            market = tracking.load(list(files.values()), index, **rng.choice(OPTIONS))
            assert market.returns.index.is_monotonic_increasing and market.returns.columns.is_unique
            assert market.returns.index.equals(market.index_returns.index)
            assert market.index_returns.between(-1, 1e6).all()


@pytest.mark.parametrize("listing", LISTINGS)
def test_damaged_listings(listing):
    for seed in range(3 * ROUNDS):
        rng = random.Random(f"{listing} {seed}")
        file = File("list.csv", mutated(as_bytes(LISTINGS[listing]), rng))
        with contextlib.suppress(tracking.InputError):
            market = tracking.load(PRICES, "IDX", **{rng.choice(["sectors", "fund"]): file})
            assert market.fund is None or market.fund.weights.sum() == pytest.approx(1)
