"""A slow or faulty line."""

import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from curl_cffi.requests import Session
from curl_cffi.requests.exceptions import Timeout

from tests.data.yahoo.fake_yahoo import FakeYahoo, ishares_file, members_page, reply
from tests.data.yahoo.fetches import fetch
from tracking.data.indexes import membership
from tracking.data.yahoo import client

MEMBERS = ["AAA", "BBB", "BRK.B", "CCC", "LATE"]


class Slow(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path == "/silent":
            self.server.finished.wait()
            return
        self.send_response(200)
        self.end_headers()
        for _ in range(15):
            self.wfile.write(b"x" * 100)
            time.sleep(0.1)


def test_a_reply_is_waited_for_while_it_arrives_and_silence_is_not(monkeypatch, tmp_path):
    monkeypatch.setattr(client, "SILENCE", 1)
    session = Session()
    with ThreadingHTTPServer(("127.0.0.1", 0), Slow) as server, client.connected(session, tmp_path):
        server.finished = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            assert len(session.get(f"{address}/slow", timeout=1).content) == 1500
            with pytest.raises(Timeout, match="too slow"):
                session.get(f"{address}/silent")
        finally:
            server.finished.set()
            server.shutdown()
    assert not session.curl_options


def test_wikipedia_and_the_issuer_are_tried_again(monkeypatch):
    tries = Counter()

    class Faulty(FakeYahoo):
        def request(self, method, url, **options):
            if "yahoo" not in url:
                tries[url] += 1
                if tries[url] == 1:
                    raise Timeout("timed out")
                if tries[url] == 2:
                    return reply(503, "Busy")
            return super().request(method, url, **options)

    monkeypatch.setattr(membership, "PLAUSIBLE_COUNT", range(5, 6))
    page = members_page([(symbol, symbol, "Energy", "") for symbol in MEMBERS])
    market = fetch(Faulty(page=page, issuers={"ishares": ishares_file(dict.fromkeys(MEMBERS, 1))}))
    assert (market.sectors["AAA"], market.fund.weights["AAA"]) == ("Energy", pytest.approx(0.2))
