"""Serving the dashboard: on a production server, to this computer only unless told otherwise."""

import errno
import ipaddress
import logging
import mimetypes
import socket
import sys
import webbrowser
from urllib.parse import urlsplit

import flask
from waitress.server import create_server

from tracking.common import InputError, require_between
from tracking.dashboard.app import create_app
from tracking.dashboard.bookkeeper import BookAccess
from tracking.dashboard.fields import Values
from tracking.dashboard.jobs import Jobs
from tracking.dashboard.workspace import MAX_UPLOAD_BYTES
from tracking.data.market import Market

# The browser itself then refuses to load from, or send to, anywhere else.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)
# Python takes these from the system, and Windows may say text/plain, which a browser will not run or draw.
_CONTENT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def guard(server: flask.Flask, host: str) -> None:
    """Refuse requests meant for another name, which is how a web page would reach a local server."""
    names = {host.lower(), socket.gethostname().lower()} if not is_local(host) else set()

    def known(name: str) -> bool:
        try:
            return is_local(name) or name in names or bool(names and ipaddress.ip_address(name))
        except ValueError:
            return False

    @server.before_request
    def refuse_strangers() -> tuple[str, int] | None:
        asked, origin = flask.request.headers.get("Host", ""), flask.request.headers.get("Origin")
        try:
            welcome = known(urlsplit(f"//{asked}").hostname or "") and "@" not in asked
            welcome &= origin is None or urlsplit(origin).netloc == asked
        except ValueError:
            welcome = False
        return None if welcome else ("This dashboard answers only at its own address.", 403)

    @server.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers.update({"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"})
        return response


def serve(
    market: Market,
    host: str,
    port: int,
    browser: bool,
    settings: Values,
    book: str | None = None,
    open_book: bool = False,
) -> None:
    """Run until interrupted. Port 0 takes any free one. On a public host the book is closed, unless `open_book`."""
    listener = _listen(host, port)
    for suffix, content_type in _CONTENT_TYPES.items():
        mimetypes.add_type(content_type, suffix)
    jobs = Jobs()
    app = create_app(market, jobs, settings, BookAccess(book, is_open=open_book or is_local(host)))
    guard(app.server, host)
    logging.getLogger("tracking").addHandler(logging.StreamHandler())
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    body_limit = MAX_UPLOAD_BYTES * 3 // 2  # uploads travel in base64
    server = create_server(app.server, sockets=[listener], threads=12, max_request_body_size=body_limit)

    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{listener.getsockname()[1]}/"
    if not is_local(host):
        accounts = "They can also read, change and delete your saved accounts."
        if not open_book:
            accounts = "Your saved accounts stay closed, unless you pass --open-book."
        print(
            f"Warning: anyone who can reach {host} can use this dashboard and see its data. It has no login.",
            accounts,
            file=sys.stderr,
        )
    print(f"The dashboard is at {address} (Ctrl+C stops it).", flush=True)
    if browser:
        webbrowser.open(address)
    try:
        server.run()
    finally:
        jobs.stop()


def _listen(host: str, port: int) -> socket.socket:
    require_between("port", port, 0, 65535)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            fix = f"If a dashboard is already running, use that; otherwise pass --port {port + 1}."
            raise InputError(f"Port {port} is taken. {fix}", "port") from None
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error}). Choose another --host or --port.", "host"
        ) from None
