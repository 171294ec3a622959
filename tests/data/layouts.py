"""One small made-up market, written out as each vendor would write it."""

import io
import zipfile

import numpy as np
import pandas as pd

_moves = np.random.default_rng(0).normal(0, 0.008, (40, 4)) + np.random.default_rng(1).normal(0, 0.01, (40, 1))
_moves[:, 0] = _moves[:, 1:].mean(axis=1)
PRICES = pd.DataFrame(
    (np.cumprod(1 + _moves, axis=0) * [2000, 50, 1200, 8]).round(4),
    index=pd.bdate_range("2021-02-15", periods=40, name="Date"),
    columns=["IDX", "AAA", "LOW", "NA"],
)
RETURNS = PRICES.pct_change().iloc[1:]
STOCKS = ["AAA", "LOW", "NA"]
LONG = PRICES.rename_axis(columns="Symbol").stack().rename("p").reset_index()


def bars(ticker):
    close = PRICES[ticker]
    fields = {"Open": close * 1.5, "High": close * 2, "Low": close, "Close": close + 7, "Adj Close": close}
    return pd.DataFrame(fields).round(4).assign(Volume=1000)


def download(swap=False, adjusted=True):
    table = pd.concat({ticker: bars(ticker) for ticker in PRICES}, axis=1, names=["Ticker", "Price"])
    if not adjusted:
        for ticker in PRICES:
            table[ticker, "Close"], table[ticker, "Adj Close"] = PRICES[ticker], np.nan
    return table if swap else table.swaplevel(axis=1).sort_index(axis=1)


def excel(*sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def rows_of(table):
    return [["Date", *table.columns], *([day.to_pydatetime(), *row] for day, *row in table.itertuples())]


def _history(ticker):
    return bars(ticker).tz_localize("America/New_York").to_csv()


def _nasdaq(ticker):
    rows = [f"{day:%m/%d/%Y},${price},100,$1,$2,$1" for day, price in PRICES[ticker][::-1].items()]
    return "\n".join(["Date,Close/Last,Volume,Open,High,Low", *rows])


def _investing(ticker):
    rows = [f'"{day:%d/%m/%Y}","{price:,.4f}","1","2","1","1.2M","0.5%"' for day, price in PRICES[ticker][::-1].items()]
    return "\n".join(['\ufeff"Date","Price","Open","High","Low","Vol.","Change %"', *rows])


def _stooq(ticker):
    rows = [f"{ticker}.US,D,{day:%Y%m%d},000000,1,2,1,{price},100,0" for day, price in PRICES[ticker].items()]
    return "\n".join(["<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>", *rows])


def _crsp():
    rows = ["PERMNO,date,TICKER,PRC,RET"]
    for number, ticker in enumerate(PRICES, 10001):
        for n, (day, price) in enumerate(PRICES[ticker].items()):
            change = RETURNS[ticker].get(day, ["C", -66, -99.0, "B"][number % 4])
            rows.append(f"{number},{day:%Y%m%d},{'OLD' if n < 9 else ticker},{price * (-1) ** n},{change}")
    return "\n".join(rows)


def _bloomberg(own_dates):
    names = ["IDX Index", *(f"{ticker} US Equity" for ticker in STOCKS)]
    preamble = [["Start Date", PRICES.index[0].to_pydatetime()], ["End Date", None], []]
    if not own_dates:
        holiday = [pd.Timestamp("2021-02-12").to_pydatetime(), *["#N/A N/A"] * 4]
        header = [[None, *names], [None, *["Last Price"] * 4], ["Dates", *["PX_LAST"] * 4]]
        return excel([*preamble, *header, holiday, *rows_of(PRICES)[1:]])
    body = [[cell for price in row for cell in (day, price, None)] for day, *row in rows_of(PRICES)[1:]]
    return excel([[cell for name in names for cell in (name, None, None)], ["Date", "PX_LAST", None] * 4, *body])


def _european():
    table = PRICES[::-1].map(lambda price: f"{price:,.4f} €".translate(str.maketrans(",.", ".,")))
    body = table.to_csv(sep=";", date_format="%d.%m.%Y", index_label="Datum", lineterminator="\r\n")
    return f"Kurse für März;;;;\r\n;;;;\r\n{body}\r\nQuelle: Börse".encode("cp1252")


def _each(write, name="{}.csv"):
    return {f"prices/{name.format(ticker)}": write(ticker) for ticker in PRICES}


def _named(template, **options):
    return PRICES.to_csv(date_format=template, **options)


FRED = "observation_date,IDX\n2021-02-12,.\n" + PRICES["IDX"].to_csv(header=False)

# Each layout is a set of files. The first one's top folder or name is the source; index.csv is the index.
LAYOUTS = {
    "wide": lambda: {"a.csv": PRICES.to_csv()},
    "tabs in UTF-16": lambda: {"a.txt": PRICES.to_csv(sep="\t").encode("utf-16")},
    "UTF-16 without a mark": lambda: {"a.txt": PRICES.to_csv().encode("utf-16-le")},
    "european": lambda: {"a.csv": _european()},
    "lower case, shuffled": lambda: {"a.csv": PRICES.sample(frac=1, random_state=0).to_csv().lower()},
    "row numbers and a remark": lambda: {"a.csv": PRICES.reset_index().assign(Remark="fine").to_csv()},
    "month names": lambda: {"a.csv": _named("%b %d, %Y")},
    "short years": lambda: {"a.csv": _named("%d-%b-%y")},
    "short years first": lambda: {"a.csv": _named("%y-%m-%d")},
    "japanese dates": lambda: {"a.csv": _named("%Y年%m月%d日", index_label="日付").encode("utf-8-sig")},
    "serial dates": lambda: {"a.csv": PRICES.set_axis((PRICES.index - pd.Timestamp("1899-12-30")).days).to_csv()},
    "repeated rows": lambda: {"a.csv": PRICES.to_csv() + PRICES[-3:].to_csv()},
    "returns": lambda: {"a.csv": RETURNS.to_csv()},
    "returns with signs": lambda: {"a.csv": RETURNS.map("{:.10%}".format).to_csv()},
    "returns in percent": lambda: {"a.csv": (RETURNS * 100).to_csv()},
    "returns beside levels": lambda: {"a.csv": RETURNS[STOCKS].to_csv(), "index.csv": FRED},
    "yfinance": lambda: {"a.csv": download().to_csv()},
    "yfinance by ticker": lambda: {"a.csv": download(swap=True).to_csv()},
    "yfinance, empty Adj Close": lambda: {"a.csv": download(adjusted=False).to_csv()},
    "joined names": lambda: {"a.csv": download(True).set_axis(download(True).columns.map(".".join), axis=1).to_csv()},
    "yahoo folder": lambda: _each(lambda ticker: bars(ticker).to_csv() + "2021-04-12" + ",null" * 6),
    "history folder": lambda: _each(_history),
    "nasdaq folder": lambda: _each(_nasdaq),
    "investing folder": lambda: _each(_investing, "{} Historical Data.csv"),
    "stooq zip": lambda: {"a.zip": zipped(_each(_stooq, "{}.us.txt") | {"__MACOSX/._a.csv": "\0"})},
    "kaggle": lambda: {
        "a.csv": LONG.query("Symbol != 'IDX'")
        .assign(open=1)[["Date", "open", "p", "Symbol"]]
        .to_csv(index=False, header=["date", "open", "close", "Name"]),
        "index.csv": FRED,
    },
    "long": lambda: {"a.csv": LONG.assign(Close=3).rename(columns={"p": "Adj Close"})[::-1].to_csv(index=False)},
    "long, index beside": lambda: {
        "a.csv": LONG.query("Symbol != 'IDX'").join(PRICES["IDX"], on="Date").to_csv(index=False)
    },
    "crsp": lambda: {"a.csv": _crsp()},
    "bloomberg": lambda: {"a.xlsx": _bloomberg(own_dates=False)},
    "bloomberg, own dates": lambda: {"a.xlsx": _bloomberg(own_dates=True)},
    "excel": lambda: {"a.xlsx": excel([["Read me"]], [["My prices"], [], *rows_of(PRICES), ["Total", 1, 2, 3, 4]])},
    "parquet": lambda: {"a.parquet": PRICES.to_parquet()},
    "parquet, long": lambda: {"a.parquet": LONG.rename(columns={"p": "price"}).to_parquet()},
    "parquet, yfinance": lambda: {"a.parquet": download().to_parquet()},
}

ISHARES = """\ufeffiShares Made-Up ETF
Fund Holdings as of,"Mar 01, 2021"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,000,000.00"
Stock,"-"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price
"AAA","ALPHA INC","Communication","Equity","5,000.00","49.50","100.00","50.00"
"BRKB","BETA CLASS B","Financials","Equity","3,000.00","29.70","10.00","300.00"
"NA","NATIONAL","Financials","Equity","2,000.00","19.80","250.00","8.00"
"XTSLA","CASH FUND","Cash and/or Derivatives","Money Market","100.00","1.00","100.00","1.00"
"ESH1","FUTURE MAR 21","Cash and/or Derivatives","Futures","0.00","0.00","1.00","3,900.00"
\u00a0
"The content is owned, or licensed, by a made-up firm.
Holdings may change, at any time."
"""
SSGA = [
    ["Fund Name:", "Made-Up Trust"],
    ["Ticker Symbol:", "MUT"],
    ["Holdings:", "As of 01-Mar-2021"],
    [],
    ["Name", "Ticker", "Identifier", "Weight", "Sector", "Shares Held"],
    ["ALPHA INC", "AAA", "001", 49.5, "-", 100],
    ["BETA CL B", "BRK.B", "002", 29.7, "-", 10],
    ["NATIONAL", "NA", "003", 19.8, "-", 250],
    ["US DOLLAR", "-", "999", 1.0, "-", 100],
    [],
    ["Past performance is no guide to anything."],
]


def write(folder, files):
    """Write the files, and return the source and the index to load."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files)).split("/")[0], str(folder / "index.csv") if "index.csv" in files else "IDX"
