"""The guard against the network. A second loopback address plays the internet, so a broken guard reaches nobody."""

import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from curl_cffi import requests

OUTSIDE = "127.0.0.2"


class Welcome(BaseHTTPRequestHandler):
    def handle(self):
        self.server.visits += 1
        super().handle()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()


@contextmanager
def serving(host):
    try:
        server = ThreadingHTTPServer((host, 0), Welcome)
    except OSError:
        pytest.skip(f"needs the loopback address {host}, which macOS lacks")
    server.visits = 0
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    with server:
        yield server
        server.shutdown()


def curl_cffi(url):
    with suppress(requests.RequestsError), requests.Session(impersonate="chrome") as session:
        session.get(url, timeout=10)


def curl_cffi_in_a_process(url):
    script = "import sys, curl_cffi; curl_cffi.get(sys.argv[1], timeout=10)"
    subprocess.run([sys.executable, "-c", script, url], capture_output=True, check=False)


def urllib_in_a_process(url):
    script = "import sys, urllib.request; urllib.request.urlopen(sys.argv[1], timeout=10)"
    subprocess.run([sys.executable, "-c", script, url], capture_output=True, check=False)


def curl(url):
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    subprocess.run(["curl", "--disable", "--max-time", "10", url], capture_output=True, check=False)


CLIENTS = [curl_cffi, curl_cffi_in_a_process, urllib_in_a_process, curl]


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("get", CLIENTS)
def test_a_request_to_another_host_is_stopped_and_noted(guard, get, scheme):
    with serving(OUTSIDE) as server:
        get(f"{scheme}://{OUTSIDE}:{server.server_port}/")
    assert server.visits == 0
    assert [OUTSIDE in request for request in guard.take_refused()] == [True]


@pytest.mark.parametrize("get", CLIENTS)
def test_a_request_to_this_computer_arrives(get):
    with serving("127.0.0.1") as server:
        get(f"http://127.0.0.1:{server.server_port}/")
    assert server.visits == 1


def test_a_socket_is_stopped_and_noted(guard):
    with serving(OUTSIDE) as server, pytest.raises(socket.gaierror):
        socket.create_connection(server.server_address).close()
    assert guard.take_refused() == [OUTSIDE]
