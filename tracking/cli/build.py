"""The build command."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import METHOD_NAMES, DataFlags, LimitFlags, Start, Stocks, WalkFlags
from tracking.cli.output import show, tell, warn

if TYPE_CHECKING:
    from tracking.outputs.folder import Output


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
    from tracking.tables.options import Options
    from tracking.trading.portfolio import can_order

    output, names = _destination(data, out, holdings) if out else (None, [])
    if output:
        output.require_free(names if holdings or amount is not None else names[:1])
    market = open_market(data).between(start)
    options = Options(decimal=data.decimal, encoding=data.encoding)
    present = None if holdings is None else read_holdings(holdings, market.until(as_of), options)
    portfolio = tracking.build(
        market, method, stocks, as_of, present, limits.constraints(), amount=amount, **vars(walking)
    )
    orders = None
    if amount is not None or fractional or can_order(portfolio):
        orders = portfolio.orders(amount, fractional=fractional)

    warn([*portfolio.warnings, *(orders.warnings if orders else ())])
    show(f"{portfolio!r}\n\n{orders!r}" if orders else repr(portfolio))
    if output:
        texts = [portfolio.to_csv(), orders.to_csv(), orders.to_ibkr()] if orders else [portfolio.to_csv()]
        files = dict(zip(names, texts, strict=False))
        output.save(files, outdates=names)
        tell(f"Saved {', '.join(str(output.folder / name) for name in files)}.")


def _destination(data: DataFlags, out: str, holdings: str | None) -> "tuple[Output, list[str]]":
    """Where to save, and the names of the weights, the orders and the basket."""
    output = data.output(out, "build", holdings)
    path = output.folder
    if path.suffix.lower() != ".csv":
        return output, ["weights.csv", "orders.csv", "ibkr_basket.csv"]
    beside = replace(output, folder=path.parent, result=f"build {path.name}", named=path.name)
    return beside, [path.name, f"{path.stem}_orders.csv", f"{path.stem}_ibkr_basket.csv"]
