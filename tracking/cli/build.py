"""The build command."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import (
    METHOD_NAMES,
    AccountFlags,
    DataFlags,
    LimitFlags,
    MoneyFlags,
    Start,
    Stocks,
    TaxFlags,
    WalkFlags,
)
from tracking.cli.output import show, show_table, tell, warn
from tracking.cli.rules import Rules, SaveRules, save, typed
from tracking.common.errors import InputError

if TYPE_CHECKING:
    from tracking.outputs.folder import Output
    from tracking.trading.orders import Orders
    from tracking.trading.portfolio import Portfolio

_FILES = {"weights": "weights.csv", "orders": "orders.csv", "basket": "ibkr_basket.csv", "proposal": "proposal.html"}
_OF_ORDERS = ("orders", "basket")


def build(
    context: Context,
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    account: AccountFlags,
    money: MoneyFlags,
    tax: TaxFlags,
    method: Annotated[
        str, Option("--method", "--methods", help=f"One of {METHOD_NAMES}.", metavar="NAME")
    ] = "msp-steady",
    stocks: Stocks = 20,
    target_te: Annotated[
        float | None, Option(help="Instead of --stocks: the fewest that meet this error, as 0.015.", metavar="FRACTION")
    ] = None,
    start: Start = None,
    as_of: Annotated[str | None, Option("--as-of", "--end", help="The last day to use.", metavar="DATE")] = None,
    tradeoff: Annotated[bool, Option("--tradeoff", help="Show tax now against error, by budget of gains.")] = False,
    rules: Rules = None,
    save_rules: SaveRules = None,
    out: Annotated[
        str | None,
        Option(help="A folder for weights, orders and proposal, or a .csv or .html file.", metavar="PATH"),
    ] = None,
) -> None:
    """Choose the portfolio to hold now, and the orders that lead to it."""
    from tracking.trading.portfolio import can_order, figures_text, holdings_text

    if typed(context, "stocks"):
        if typed(context, "target_te"):
            raise InputError("--stocks and --target-te both set the number of stocks. Give one.")
        target_te = None
    taxes = tax.chosen()
    if tradeoff and not (taxes and account.holdings):
        raise InputError("--tradeoff weighs an account's tax. Add --holdings and --taxes.")
    wants_orders = money.amount is not None or money.fractional or bool(money.deposit)
    output = None
    if out:
        output, names = _destination(data, out, [*(account.holdings or ()), tax.trades_elsewhere, rules])
        may_order = wants_orders or account.holdings
        output.require_free([name for kind, name in names.items() if may_order or kind not in _OF_ORDERS])
    held = account.account(data)
    market = open_market(data).between(start)
    options: dict[str, Any] = money.arguments() | vars(walking) | {"taxes": taxes}
    portfolio = tracking.build(
        market, method, stocks, as_of, held, limits.constraints(), target_te=target_te, **options
    )
    orders = portfolio.orders() if wants_orders or can_order(portfolio) else None

    warn(dict.fromkeys([*portfolio.warnings, *(orders.warnings if orders else ())]))
    show(holdings_text(portfolio))
    show(f"\n{figures_text(portfolio)}")  # this waits for the forecast
    if orders:
        show(f"\n{replace(orders, warnings=())!r}")
    if tradeoff:
        show()
        table = portfolio.tax_tradeoff()
        budgets = table["max_gains"].map("{:,.0f}".format, "ignore").fillna("no limit")
        show_table(table.assign(max_gains=budgets), percent=["expected_te"])
    if save_rules:
        chosen = {"method": method, "n_stocks": stocks, "target_te": target_te, "taxes": taxes is not None}
        save(save_rules, options | vars(limits.constraints()) | (vars(taxes) if taxes else {}) | chosen)
        tell(f"Saved the rules in {save_rules}.")
    if output:
        texts = _texts(portfolio, orders)
        files = {name: texts[kind] for kind, name in names.items() if kind in texts}
        output.save(files, outdates=names.values())
        tell(f"Saved {', '.join(str(output.folder / name) for name in files)}.")


def _destination(data: DataFlags, out: str, inputs: list[str | None]) -> "tuple[Output, dict[str, str]]":
    """Where to save, and the name of each kind of file."""
    output = data.output(out, "build", inputs)
    path = output.folder
    beside = replace(output, folder=path.parent, result=f"build {path.name}", named=path.name)
    if path.suffix.lower() == ".html":
        return beside, {"proposal": path.name}
    if path.suffix.lower() == ".csv":
        return beside, {kind: f"{path.stem}_{name}" for kind, name in _FILES.items()} | {"weights": path.name}
    return output, _FILES


def _texts(portfolio: "Portfolio", orders: "Orders | None") -> dict[str, str]:
    """By kind of file."""
    from tracking.reports.proposal import proposal

    texts = {"weights": portfolio.to_csv(), "proposal": proposal(portfolio, orders)}
    if orders:
        texts |= {"orders": orders.to_csv(), "basket": orders.to_ibkr()}
    return texts
