"""The commands."""

import sys
from typing import Annotated

import typer

import tracking
from tracking.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
Text = Annotated[str | None, typer.Option()]


def _market(data: str | None, index: str | None) -> "tracking.Market":
    market = tracking.load(data, index or "") if data else tracking.sample_market()
    print(market, file=sys.stderr)
    return market


@app.command()
def backtest(
    data: Text = None,
    index: Text = None,
    start: Text = None,
    end: Text = None,
    methods: str = "msp,lla,capped-l1,alasso",
    stocks: int = 20,
    train: int = 100,
    test: int = 20,
    out: Text = None,
) -> None:
    """Compare methods on rolling windows."""
    result = tracking.backtest(_market(data, index), methods, stocks, train, test, start, end)
    print(result.settings["data"], result.summary.map("{:.2%}".format), sep="\n")
    if out:
        result.save(out)


@app.command()
def dashboard(
    data: Text = None,
    index: Text = None,
    start: Text = None,
    end: Text = None,
    port: int = 8050,
    browser: bool = True,
) -> None:
    """Open the dashboard."""
    from tracking.dashboard.server import serve

    serve(_market(data, index).between(start, end), port, browser)


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="tracking")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
