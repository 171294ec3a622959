"""Commands that make an account's orders, and record that they were sent."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from tracking.cli.book.flags import BookFlags, FillDate, Name, RuleFlags, required_market
from tracking.cli.flags import AsOf, DataFlags, MoneyFlags
from tracking.cli.output import show, tell
from tracking.cli.portfolio import OF_ORDERS, PortfolioOut, Tradeoff, destination, save_portfolio, show_portfolio
from tracking.cli.rules import Rules
from tracking.cli.settings import BuildSettings
from tracking.common import InputError


def build(
    context: Context,
    name: Name,
    place: BookFlags,
    data: DataFlags,
    settings: BuildSettings,
    flags: RuleFlags,
    money: MoneyFlags,
    as_of: AsOf = None,
    sent: Annotated[bool, Option("--sent", help="Record the orders at once, as sent.")] = False,
    date: FillDate = None,
    tradeoff: Tradeoff = False,
    rules: Rules = None,
    out: PortfolioOut = None,
) -> None:
    """Make today's orders, with all that the book knows. A rule given here is for this build alone."""
    from tracking.trading.portfolio import can_order

    if date and not sent:
        raise InputError("--date is the day on which recorded orders fill. Add --sent, or use --as-of for the prices.")
    book = place.open()
    book.rules(name)  # A wrong name is refused before the prices are loaded.
    output = None
    if out:
        output, names = destination(data, out, [rules, str(book.path)])
        output.require_free(names.values())
    options = flags.given(context, settings) | money.keywords
    portfolio = book.build(name, required_market(data), as_of, **options)
    orders = portfolio.orders() if can_order(portfolio) else None
    show_portfolio(portfolio, orders, tradeoff)
    if output:
        save_portfolio(output, names, portfolio, orders)
    if orders is None or orders.table.empty:
        return
    if sent:
        _show_recorded(name, book.record(name, orders, date))
    elif output and "orders" in names:
        command = place.command("record", name, output.folder / names["orders"])
        tell(f"Nothing is recorded yet. Once you have sent the orders, run: {command}")
    else:
        tell("Nothing is recorded yet. If you send these orders, run this again with --sent.")


def record(
    name: Name,
    orders: Annotated[str, Argument(help="The orders.csv of a build, or the folder that holds it.", metavar="ORDERS")],
    place: BookFlags,
    date: FillDate = None,
) -> None:
    """Note that orders were sent. First take out of the file any row that you did not send."""
    path = Path(orders).expanduser()
    if path.is_dir():
        path /= OF_ORDERS["orders"]
        if not path.is_file():
            raise InputError(f"{orders} has no {path.name}. Give the folder of one account's orders.")
    _show_recorded(name, place.open().record(name, path, date))


def _show_recorded(name: str, is_new: bool) -> None:
    if is_new:
        show(f"{name}: recorded the orders as sent. The next statement will show what was filled.")
    else:
        show(f"{name}: nothing was recorded, as there are no orders or the book has them already.")
