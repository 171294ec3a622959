"""With positions and lots but no history, the last orders keep the next ones from wash sales."""

import pytest

import tracking
from tests.broker import Broker


@pytest.fixture(scope="module")
def closes(historical):
    return historical.closes.fillna(historical.prices).ffill().loc["2015-12":]


def holdings(broker, folder, prices):
    files = [broker.positions_file(folder / "positions.csv", prices)]
    return [*files, broker.lots_file(folder / "lots.csv")] if broker.lots else files


def test_orders_in_the_output_folder_are_used_unasked(run, closes, tmp_path):
    def through_a_fall(out):
        broker = Broker(1e6)
        for row in (18, 30, 37, 44):
            day, next_day = closes.index[[row, row + 1]]
            files = [part for path in holdings(broker, tmp_path, closes.loc[day]) for part in ("--holdings", path)]
            flags = ["--historical", "--start", "2015-07", "--as-of", day.date(), "--stocks", 50, "--taxes"]
            assert run("build", *flags, *files, "--out", out(row))[0] == 0
            broker.trade((out(row) / "orders.csv").read_text("utf-8"), next_day.date(), closes.loc[day])
        return broker

    remembering, forgetting = (
        through_a_fall(lambda row: tmp_path / "out"),
        through_a_fall(lambda row: tmp_path / str(row)),
    )
    assert remembering.losses() > 20_000 and remembering.washed() == 0 and forgetting.washed() > 5_000


@pytest.fixture
def harvested(historical, closes, tmp_path):
    """A broker, the files from before a harvest, its orders, and a build on a later day."""
    market, broker, (first, second, third) = historical.between("2015-07"), Broker(1e6), closes.index[[18, 50, 55]]

    def build(day, files):
        return tracking.build(market, n_stocks=30, as_of=day, holdings=files, taxes=tracking.Taxes())

    broker.trade(
        build(first, holdings(broker, tmp_path, closes.loc[first])).orders().to_csv(), first.date(), closes.loc[first]
    )
    sent = build(second, holdings(broker, tmp_path, closes.loc[second])).orders()
    sent.to_csv(tmp_path / "orders.csv")
    return broker, sent, lambda: build(third, [*holdings(broker, tmp_path, closes.loc[third]), tmp_path / "orders.csv"])


def test_filled_orders_are_history_with_their_gains_and_unfilled_ones_are_not(harvested, closes):
    broker, sent, build_again = harvested
    assert build_again()._snapshot.ledger.gains_in(2016) == 0
    broker.trade(sent.to_csv(), sent.table["send_by"][0].date(), closes.loc[sent.date])
    again = build_again()
    assert again._snapshot.ledger.gains_in(2016) == pytest.approx(-broker.losses(), rel=0.01)
    assert set(sent.do_not_buy["ticker"]) <= set(again.orders().do_not_buy["ticker"])
    assert "unknown_trades" not in {notice.code for notice in again.notices}


def test_another_accounts_orders_are_not_taken_for_history(harvested):
    broker, _, build_again = harvested
    for lot in broker.lots:
        lot.shares *= 3
    broker.buy(broker.lots[0].day, harvested[1].table["ticker"].iloc[-1], 99_999, 0)
    assert "does not fit these holdings" in " ".join(build_again().warnings)
