"""OFX and QFX statements: what they hold, the parser's limits, and damaged ones."""

import random
import re
import zipfile

import pandas as pd
import pytest

import tracking
from tests.accounts.brokers.files import CASES, held, read, rows
from tracking.tables import ofx
from tracking.tables.sources import File

SGML = (CASES / "brokerage.qfx").read_text("utf-8")
BODY = SGML[SGML.index("<OFX>") :]
PROLOGUE = '<?xml version="1.0" encoding="UTF-8"?>\n<?OFX OFXHEADER="200" VERSION="211"?>\n'
XML = PROLOGUE + re.sub(r"<([\w.]+)>([^<\n]+)", r"<\1>\2</\1>", BODY).replace("<MEMO></INVTRAN>", "<MEMO/></INVTRAN>")
SHARES = {"SIM002": 100, "SIM003": 100, "EXAMPLE NOTE": 1000}
TRADES = [("2022-02-14", "SIM002", 40, 90), ("2022-02-15", "SIM003", -5, 60), ("2022-02-16", "SIM002", 0.5, 92)]


def trades(account):
    return [row[:4] for row in rows(account.trades)]


def with_fund(value):
    secid = "<SECID><UNIQUEID>EXMXX<UNIQUEIDTYPE>TICKER</SECID>"
    fund = f"<POSMF><INVPOS>{secid}<UNITS>{value}<UNITPRICE>1<MKTVAL>{value}</INVPOS></POSMF>"
    return SGML.replace("</INVPOSLIST>", fund + "</INVPOSLIST>")


def test_the_smallest_statement(cases):
    account = tracking.read_account(cases / "accounts" / "statement.ofx")
    assert (held(account), account.cash, account.trades, account.warnings) == ({"KO": 100}, 100, None, ())


@pytest.mark.parametrize(
    "content",
    [SGML.encode(), XML.encode(), XML.encode("utf-16"), SGML.replace("\n", "\r").encode(), BODY.encode("utf-8-sig")],
    ids=["sgml", "xml", "utf-16", "old mac", "no header"],
)
def test_positions_cash_and_trades(content):
    account = tracking.read_account(File("download", content))
    assert (held(account), account.cash, trades(account), account.warnings) == (SHARES, 500, TRADES, ())
    assert account.positions["value"].tolist() == [9582, 5650, 980]
    assert account.positions["kind"].tolist() == ["stock", "stock", "bond"]
    assert (held(account, "name")["SIM002"], account.currency, account.owner.number) == ("TWO & SONS", "USD", "X1234")
    assert account.history_spans == ((pd.Timestamp("2022-01-01"), pd.Timestamp("2022-02-28")),)


def test_in_a_zip_or_a_folder_beside_lots(tmp_path):
    (tmp_path / "files").mkdir()
    with zipfile.ZipFile(tmp_path / "files.zip", "w") as archive:
        for name, text in {"a.QFX": SGML, "b.csv": "Symbol,Shares,Unit cost,Acquired\nSIM002,100,7,2021-03-15"}.items():
            archive.writestr(name, text)
            (tmp_path / "files" / name).write_text(text, "utf-8")
    for source in ("files.zip", "files"):
        account = tracking.read_account(tmp_path / source)
        assert (held(account), rows(account.lots)[0]) == (SHARES, ("SIM002", 100, 7, "2021-03-15"))


def test_the_later_of_two_statements_holds_and_trades_count_once():
    later = SGML.replace("<DTASOF>20220228", "<DTASOF>20220301").replace("<AVAILCASH>500", "<AVAILCASH>700")
    account = read(SGML, later)
    assert (held(account), account.cash, trades(account)) == (SHARES, 700, TRADES)


def test_one_of_two_accounts():
    first = SGML[SGML.index("<INVSTMTTRNRS>") : SGML.index("</INVSTMTMSGSRSV1>")]
    plan = first.replace("X1234", "Z987").replace("500.00", "9").replace("</INVBAL>", "</INVBAL><INV401K></INV401K>")
    both = SGML.replace(first, first + plan)
    assert (read(both).cash, held(read(both))["SIM002"]) == (509, 200)
    account = read(both, name="Z987")
    assert (account.cash, held(account), str(account.owner)) == (9, SHARES, "401(k) Z987")


def test_a_sweep_is_not_counted_twice():
    assert (read(with_fund(500)).cash, held(read(with_fund(500)))) == (500, SHARES)
    doubtful = read(with_fund(200))
    assert doubtful.cash == 500 and "does not say whether its cash" in doubtful.warnings[0]


def test_a_short_position_a_loan_and_a_reversed_trade():
    assert held(read(SGML.replace("LONG", "SHORT", 1)))["SIM002"] == -100
    assert read(SGML.replace("<MARGINBALANCE>0", "<MARGINBALANCE>-2000")).cash == -1500
    purchase = SGML[SGML.index("<BUYSTOCK>") : SGML.index("<SELLSTOCK>")]
    reversal = purchase.replace("<FITID>1", "<FITID>9<REVERSALFITID>1")
    assert trades(read(SGML.replace(purchase, purchase + reversal))) == TRADES[1:]
    assert trades(read(SGML.replace(purchase, purchase + purchase))) == TRADES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SGML[:-200], "ends too early"),
        (SGML.replace("9582.00", "9,582.00"), "MKTVAL is '9,582.00'"),
        (SGML.replace("<UNITS>1000", "<UNITS>1,000"), "UNITS is '1,000'"),
        (SGML.replace("20220214", "20221402"), "not a date"),
        (SGML.replace("INVSTMTRS", "STMTRS"), "no investment account"),
        (re.sub(r"(?s)<INVPOSLIST>.*</INVPOSLIST>", "", SGML), "no positions"),
        ("<OFX>" + "<A>" * ofx.MAX_DEPTH, "nested more than 64 deep"),
        ("<OFX>" + " " * ofx.MAX_BYTES, "more than 20,000,000 bytes"),
        (PROLOGUE + '<!DOCTYPE OFX [<!ENTITY a "b">]>' + BODY.replace("THREE", "&a;"), "declares"),
    ],
    ids=lambda text: text[-25:],
)
def test_what_is_refused(text, words):
    with pytest.raises(tracking.InputError, match=words):
        read(text)


def test_the_number_of_elements_is_limited(monkeypatch):
    monkeypatch.setattr(ofx, "MAX_ELEMENTS", 50)
    with pytest.raises(tracking.InputError, match="more than 50 elements"):
        read(SGML)


def test_an_unknown_entity_stays_as_it_is_written():
    assert held(read(XML.replace("THREE", "&a;&#66;")), "name")["SIM003"] == "&a;B CORP"


@pytest.mark.parametrize("text", [SGML, XML], ids=["sgml", "xml"])
def test_damage_to_the_markup_is_refused_named_or_harmless(text):
    """Tags are dropped, repeated, swapped and invented. No figure may change in silence, and nothing may crash."""
    rng = random.Random(0)
    pieces = re.findall(r"<[^<]*|[^<]+", text)
    junk = ["<", ">", "</", "<X>", "</X>", "<!--", "<![CDATA[", "<?", "\0", "</OFX>", "<INVPOS>", "<UNITS>"]
    refused = 0
    for _ in range(150):
        changed = list(pieces)
        i = rng.randrange(1, len(pieces) - 1)
        one, two = pieces[i : i + 2]
        changed[i : i + 2] = rng.choice([[two], [one, one, two], [two, one], [one, rng.choice(junk), two]])
        try:
            account = read("".join(changed))
        except tracking.InputError:
            refused += 1
            continue
        figures = account.positions["shares"].tolist(), account.cash, [row[2] for row in trades(account)]
        assert account.warnings or figures == ([100, 100, 1000], 500, [40, -5, 0.5]), changed[i - 1 : i + 3]
    assert 15 < refused < 135


def test_random_bytes_never_crash_it():
    rng = random.Random(0)
    outcomes = set()
    for _ in range(300):
        content = bytearray(rng.choice([SGML, XML]).encode())
        for _ in range(rng.randint(1, 4)):
            content[rng.randrange(len(content))] = rng.choice([rng.randrange(256), *b"<>/&-.09"])
        try:
            outcomes.add(type(tracking.read_account(File("a.ofx", bytes(content)))))
        except tracking.InputError as error:
            outcomes.add(type(error))
    assert outcomes == {tracking.Account, tracking.InputError}
