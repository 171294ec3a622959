import re
import socket
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode, urljoin, urlsplit

import flask
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracking
from tracking.dashboard import jobs, server, workspace
from tracking.dashboard.fields import DEFAULTS, FIELDS, from_query
from tracking.tables.sources import File


@pytest.mark.parametrize(
    ("bound", "headers", "status"),
    [
        ("127.0.0.1", {"Host": "127.0.0.1:8050"}, 200),
        ("127.0.0.1", {"Host": "localhost:8050", "Origin": "http://localhost:8050"}, 200),
        ("127.0.0.1", {"Host": "[::1]:8050"}, 200),
        ("127.0.0.1", {"Host": "evil.example"}, 403),
        ("127.0.0.1", {"Host": "localhost.evil.example"}, 403),
        ("127.0.0.1", {"Host": "192.0.2.1:8050"}, 403),
        ("127.0.0.1", {"Host": "localhost:8050", "Origin": "http://evil.example"}, 403),
        ("0.0.0.0", {"Host": "192.0.2.1:8050"}, 200),
        ("0.0.0.0", {"Host": "evil.example"}, 403),
    ],
)
def test_foreign_hosts_are_refused(bound, headers, status):
    app = flask.Flask("guarded")
    app.add_url_rule("/", "home", lambda: "fine")
    server.guard(app, bound)
    assert app.test_client().get("/", headers=headers).status_code == status


def test_a_taken_port_says_what_to_do(small):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(tracking.InputError, match=r"taken.*--port"):
        server.serve(small, "127.0.0.1", taken.getsockname()[1], False, {})


def test_a_public_address_gets_a_warning(small, monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as private:
        monkeypatch.setattr(server, "_listen", lambda host, port: private)
        monkeypatch.setattr("waitress.server.BaseWSGIServer.run", lambda self: self.close())
        server.serve(small, "0.0.0.0", 0, False, {})
    assert "no login" in capsys.readouterr().err


ON_A_SYSTEM_OF_PLAIN_TEXT = """
import mimetypes, sys
for suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", suffix)
from tracking.cli.app import main
main(["dashboard", *sys.argv[1:]])
"""


def test_scripts_and_styles_keep_their_types_where_the_system_calls_them_plain_text(launch):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    served = set()
    with launch("-c", ON_A_SYSTEM_OF_PLAIN_TEXT) as address:
        with direct.open(address) as page:
            links = re.findall(r'(?:src|href)="(/[^"]+)"', page.read().decode())
        for link in [*links, "assets/icon.svg"]:
            suffix = urlsplit(link).path.rpartition(".")[2]
            with direct.open(urljoin(address, link)) as reply:
                served.add((suffix, reply.headers.get_content_type()))
    assert served == {("js", "text/javascript"), ("css", "text/css"), ("svg", "image/svg+xml")}


def test_the_browser_cannot_name_a_path(small, tmp_path):
    (path := tmp_path / "secret.csv").write_text("ticker,shares\nSIM010,5\n", "utf-8")
    space = workspace.Workspace(small)
    upload = space.keep([File(str(path), small.prices.to_csv().encode())])
    for source in ({"files": {"token": str(path), "name": "x"}}, {"files": upload, "index": str(path)}):
        with pytest.raises(tracking.InputError, match=r"no longer has|no column"):
            space.market(source)


def test_old_uploads_make_room_for_new_ones(small, monkeypatch):
    monkeypatch.setattr(workspace, "KEPT_UPLOAD_BYTES", 1_000_000)
    space, file = workspace.Workspace(small), File("a.csv", small.prices.to_csv().encode())
    first, *_, last = (space.keep([file]) for _ in range(10))
    assert space.market({"files": last, "index": "SIM050"}).returns.shape[1] == small.returns.shape[1] - 1
    with pytest.raises(tracking.InputError, match="Upload it again"):
        space.market({"files": first, "index": "SIM050"})


def test_a_new_request_cancels_only_its_own_pages_job():
    release, pool = threading.Event(), jobs.Jobs()

    def work(report):
        release.wait(30)
        report(1, 1)

    old, other, new = (pool.follow((page, "x"), n, work, again=False) for page, n in (("a", 1), ("b", 1), ("a", 2)))
    release.set()
    assert isinstance(old.future.exception(), jobs.CancelledError)
    assert other.future.exception() is new.future.exception() is None


ODD = [
    "",
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "0.5",
    "50",
    "1e9",
    "1e400",
    "nan",
    "²",
    "2021",
    "2021-03",
    "0001",
    "9999-12-31",
]
ODD += [
    "traded",
    "msp,lla",
    "msp-steady",
    "SIM002",
    "SIM002,SIM003",
    "Energy",
    "Unknown",
    "\0",
    ",",
    "../x",
    "20210230",
]


@pytest.fixture(scope="module")
def tiny():
    return workspace.Workspace(tracking.sample_market(2, n_stocks=14, n_days=70))


@settings(max_examples=250)
@given(query=st.dictionaries(st.sampled_from(list(FIELDS)), st.sampled_from(ODD) | st.text(max_size=8), max_size=4))
def test_any_link_gives_a_result_or_an_input_error(tiny, query):
    usual = DEFAULTS | {"n_stocks": 4, "train": 30, "test": 10, "methods": ["msp"], "traded": "traded"}
    request = from_query(urlencode(query), usual)[0] | {"source": {}, "holdings": ""}
    for work, kind in ((tiny.backtest, tracking.Backtest), (tiny.build, tracking.Portfolio)):
        try:
            assert isinstance(work(request), kind)
        except tracking.InputError as error:
            assert error.option in FIELDS


def test_a_result_that_two_ask_for_at_once_is_worked_out_once(small, monkeypatch):
    runs, space = [], workspace.Workspace(small)

    def slow(*arguments, **options):
        runs.append(time.sleep(0.2))
        return object()

    monkeypatch.setattr(tracking, "backtest", slow)
    requests = [DEFAULTS | {"source": {}, "state_rate": rate} for rate in (0, 0.0)]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(space.backtest, requests)
    assert first is second
    assert len(runs) == 1
