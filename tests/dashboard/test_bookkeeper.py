"""Who may reach the book through the dashboard, and what it refuses."""

import socket

import pytest

import tracking
from tracking.dashboard import server
from tracking.dashboard.bookkeeper import BookAccess, Bookkeeper
from tracking.dashboard.workspace import Workspace


@pytest.fixture
def book(tmp_path):
    book = tracking.Book(tmp_path / "book.db")
    book.add("Joint", n_stocks=5)
    return book


def served(market, monkeypatch, host, path, open_book):
    """The application that `serve` makes for this host. It listens only on this computer, and stops at once."""
    apps = []
    monkeypatch.setattr(server, "guard", lambda app, host: apps.append(app))
    monkeypatch.setattr("waitress.server.BaseWSGIServer.run", lambda self: self.close())
    with socket.create_server(("127.0.0.1", 0)) as private:
        monkeypatch.setattr(server, "_listen", lambda host, port: private)
        server.serve(market, host, 0, False, {}, str(path), open_book)
    return apps[0].test_client()


def answer(client, control, value, *states):
    """What the server says to the callback that has only this input."""
    callbacks = client.get("/_dash-dependencies").json
    (callback,) = (each for each in callbacks if [given["id"] for given in each["inputs"]] == [control])
    (changed,) = callback["inputs"]
    parts = callback["output"].strip(".").split("...") if not callback["no_output"] else []
    body = {
        "output": callback["output"],
        "outputs": [dict(zip(("id", "property"), part.split("."), strict=True)) for part in parts],
        "inputs": [changed | {"value": value}],
        "state": [each | {"value": state} for each, state in zip(callback["state"], states, strict=True)],
        "changedPropIds": [f"{control}.{changed['property']}"],
    }
    return client.post("/_dash-update-component", json=body).text


@pytest.mark.parametrize(
    ("host", "open_book", "is_open"), [("0.0.0.0", False, False), ("0.0.0.0", True, True), ("127.0.0.1", False, True)]
)
def test_the_book_is_closed_on_a_public_host_unless_it_is_opened(small, book, monkeypatch, host, open_book, is_open):
    client, view = served(small, monkeypatch, host, book.path, open_book), {"source": {}, "state": ""}
    assert ("--open-book" not in answer(client, "book-visit", {"source": {}}, None)) == is_open
    assert ("Joint" in answer(client, "book-view", view, None)) == is_open
    assert ("base64" in answer(client, "book-backup", 1)) == is_open
    answer(client, "book-delete", 1, "Joint", view)
    assert book.names == ([] if is_open else ["Joint"])


def test_a_damaged_book_shows_its_error_on_its_own_screen(small, tmp_path, monkeypatch):
    (path := tmp_path / "book.db").write_text("This is no book. " * 100, "utf-8")
    said = answer(served(small, monkeypatch, "127.0.0.1", path, False), "book-visit", {"source": {}}, None)
    assert "book.db" in said
    assert "backtest-error" not in said


def test_real_holdings_get_no_orders_at_simulated_prices(book):
    book.update("Joint", tracking.Account({"AAPL": 10}, cash=50_000), "2021-06-01")
    keeper = Bookkeeper(Workspace(tracking.sample_market(n_stocks=20, n_days=400)), BookAccess(str(book.path)))
    assert keeper.review(keeper.view({})).loc["Joint", "orders"] == 0
    with pytest.raises(tracking.InputError, match="gets no orders"):
        keeper.build(keeper.view({}) | {"name": "Joint"})


def test_a_review_follows_writes_from_elsewhere(small, book):
    keeper = Bookkeeper(Workspace(small), BookAccess(str(book.path)))
    view = keeper.view({})
    assert keeper.review(view) is keeper.review(view)
    book.add("Second")
    assert len(keeper.review(view)) == 2
