"""Our own orders.csv is read back after light editing."""

import pandas as pd
import pytest

import tracking

HEADER = "ticker,action,shares,price,value,shares_after,weight_after,target_weight,price_date,send_by\n"
SALE = "XOM,SELL,1250,76.5,95625,0,0,0,2018-02-07,2018-02-08\n"


def read(folder, text):
    (folder / "positions.csv").write_text("Symbol,Quantity\nKO,10\n", "utf-8")
    (folder / "orders.csv").write_text(text, "utf-8")
    return tracking.read_account([folder / "positions.csv", folder / "orders.csv"])


@pytest.mark.parametrize(
    "text",
    [
        HEADER + SALE + "Total,,1250,,95625,,,,,\n",
        HEADER.upper() + SALE.replace("SELL", "Sell"),
        "My orders\n" + HEADER + SALE,
        "sep=,\n" + HEADER + SALE,
        "".join(",".join(line.strip().split(",")[::-1]) + "\n" for line in (HEADER, SALE)),
        HEADER + 'XOM,SELL,"1,250",$76.50,"95,625.00",0,0,0,2/7/2018,2/8/2018\n',
        HEADER.replace(",", ";") + "XOM;SELL;1250;76,5;95625;0;0;0;07.02.2018;08.02.2018\n",
    ],
)
def test_an_edited_file_gives_the_same_order(tmp_path, text):
    account = read(tmp_path, text)
    (order,) = account.earlier_orders.itertuples()
    assert (order.ticker, order.action, order.filled, order.price) == ("XOM", "SELL", 1250, 76.5)
    assert (order.price_date, order.send_by) == (pd.Timestamp("2018-02-07"), pd.Timestamp("2018-02-08"))
    assert account.trades is None and not account.warnings


def test_dates_that_could_be_read_either_way_get_a_warning(tmp_path):
    account = read(tmp_path, HEADER + "XOM,SELL,1250,76.5,95625,0,0,0,2/7/2018,\n")
    assert account.earlier_orders["send_by"].tolist() == [pd.Timestamp("2018-02-08")]
    assert "month first" in account.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + SALE.replace("SELL", "HOLD"), "row 2.*'HOLD' is neither BUY nor SELL"),
        (HEADER + SALE.replace("1250", ""), "not a number of shares"),
        (HEADER.replace("action", "side") + SALE, "lacks action"),
    ],
)
def test_an_order_that_cannot_be_read_is_an_error(tmp_path, text, message):
    with pytest.raises(tracking.InputError, match=message):
        read(tmp_path, text)
