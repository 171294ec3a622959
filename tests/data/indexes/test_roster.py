"""What Wikipedia is sent, as seen by a server of our own."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from curl_cffi.requests import Session

from tracking.data.indexes import membership
from tracking.data.yahoo.client import connected
from tracking.data.yahoo.download import get_page


@pytest.fixture
def received(monkeypatch):
    """The headers of each request, all of which are refused."""
    headers = []

    class Refuser(BaseHTTPRequestHandler):
        def do_GET(self):
            headers.append({name.lower(): value for name, value in self.headers.items()})
            self.send_error(403)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("TRACKING_CONTACT", raising=False)
    with HTTPServer(("127.0.0.1", 0), Refuser) as server:
        monkeypatch.setattr(membership, "_PAGE", f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield headers
        server.shutdown()


def test_the_request_names_the_tool_and_the_user_and_poses_as_no_browser(received, monkeypatch, tmp_path):
    monkeypatch.setenv("TRACKING_CONTACT", "me@example.org")
    session = Session(impersonate="chrome")
    session.get(membership._PAGE)
    with connected(session, tmp_path), pytest.raises(OSError, match=r"403$"):
        membership.download_roster(session, get_page)
    session.get(membership._PAGE)
    before, ours, after = received
    assert ours["user-agent"].startswith("msp-tracking-bot/")
    assert ours["user-agent"].endswith("(me@example.org)")
    assert set(ours) <= {"host", "user-agent", "accept", "accept-encoding"}
    assert "sec-ch-ua" in before
    assert after == before


def test_a_refusal_says_how_to_give_a_contact(received):
    with pytest.raises(OSError, match="set TRACKING_CONTACT"):
        membership.download_roster(Session(), get_page)
    assert "no contact given" in received[0]["user-agent"]


def test_a_contact_that_cannot_be_a_header_is_not_sent(received, monkeypatch):
    monkeypatch.setenv("TRACKING_CONTACT", "me@example.org\nsecond line")
    with pytest.raises(ValueError, match="one line"):
        membership.download_roster(Session(), get_page)
    assert not received
