"""The dashboard command."""

from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, Start


def dashboard(data: DataFlags, start: Start = None, end: End = None, port: int = 8050, browser: bool = True) -> None:
    """Open the dashboard."""
    from tracking.dashboard.server import serve

    serve(open_market(data).between(start, end), port, browser)
