"""Keeps the tests off the internet.

Python's sockets are stopped where they look up a host. libcurl, which yfinance uses, looks hosts up for itself, and so
do other processes. They obey the proxy variables, so those name a proxy on this computer that refuses every request.
"""

import socket
import socketserver
import threading

import pytest

LOCAL = ("localhost", "127.0.0.1", "::1", "0.0.0.0")
PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy")


class _Refusal(socketserver.StreamRequestHandler):
    timeout = 5

    def handle(self):
        self.server.refused.append(self.rfile.readline().decode("latin-1").strip())
        while self.rfile.readline().strip():  # closing with headers unread would reset the connection
            pass
        self.wfile.write(b"HTTP/1.1 403 Tests may not reach the internet\r\nContent-Length: 0\r\n\r\n")


class Guard(socketserver.ThreadingTCPServer):
    """The proxy. `refused` lists what was asked for, since the product carries on after many a failed request."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Refusal)
        self.refused = []
        self._patch = pytest.MonkeyPatch()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def install(self):
        resolve = socket.getaddrinfo

        def local_only(host, *args, **kwargs):
            if host and host not in LOCAL:
                self.refused.append(host)
                raise socket.gaierror(f"tests may not reach {host}")
            return resolve(host, *args, **kwargs)

        self._patch.setattr(socket, "getaddrinfo", local_only)
        variables = dict.fromkeys(PROXY_VARIABLES, f"http://127.0.0.1:{self.server_address[1]}")
        for name, value in (variables | {"no_proxy": ",".join(LOCAL)}).items():
            self._patch.setenv(name, value)
            self._patch.setenv(name.upper(), value)

    def lift(self):
        self._patch.undo()

    def take_refused(self):
        refused, self.refused = self.refused, []
        return refused
