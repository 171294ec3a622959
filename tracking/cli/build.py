"""The build command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import METHOD_NAMES, DataFlags, LimitFlags, Start, Stocks, WalkFlags
from tracking.cli.output import show, tell, warn


def build(
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    method: Annotated[
        str, Option("--method", "--methods", help=f"One of {METHOD_NAMES}.", metavar="NAME")
    ] = "msp-steady",
    stocks: Stocks = 20,
    start: Start = None,
    as_of: Annotated[str | None, Option("--as-of", "--end", help="The last day to use.", metavar="DATE")] = None,
    holdings: Annotated[str | None, Option(help="A file of tickers with shares or weights.", metavar="PATH")] = None,
    amount: Annotated[
        float | None, Option(help="The whole account's value, present holdings included, for orders.", metavar="MONEY")
    ] = None,
    fractional: Annotated[bool, Option("--fractional", help="Order fractions of shares.")] = False,
    out: Annotated[
        str | None, Option(help="A folder for the weights and orders, or a .csv file for the weights.", metavar="PATH")
    ] = None,
) -> None:
    """Choose the portfolio to hold now, and the orders that lead to it."""
    from tracking.accounts.holdings import read_holdings
    from tracking.files import write_files
    from tracking.tables.options import Options

    market = open_market(data).between(start)
    options = Options(decimal=data.decimal, encoding=data.encoding)
    present = None if holdings is None else read_holdings(holdings, market.until(as_of), options)
    portfolio = tracking.build(
        market, method, stocks, as_of, present, limits.constraints(), amount=amount, **vars(walking)
    )
    orders = (
        portfolio.orders(amount, fractional=fractional)
        if amount is not None or fractional or portfolio._orderable
        else None
    )

    warn([*portfolio.warnings, *(orders.warnings if orders else ())])
    show(f"{portfolio!r}\n\n{orders!r}" if orders else repr(portfolio))
    if out:
        path = Path(out).expanduser()
        folder, prefix = (path.parent, f"{path.stem}_") if path.suffix.lower() == ".csv" else (path, "")
        files = {path if prefix else path / "weights.csv": portfolio.to_csv()}
        if orders:
            files |= {
                folder / f"{prefix}orders.csv": orders.to_csv(),
                folder / f"{prefix}ibkr_basket.csv": orders.to_ibkr(),
            }
        write_files(files)
        tell(f"Saved {', '.join(map(str, files))}.")
        stale = [] if orders else [folder / f"{prefix}{name}.csv" for name in ("orders", "ibkr_basket")]
        warn(f"{file} is from an earlier run, and does not belong to these weights." for file in stale if file.exists())
