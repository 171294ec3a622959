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
from tracking.errors import InputError

if TYPE_CHECKING:
    from tracking.outputs.folder import Output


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
        str | None, Option(help="A folder for the weights and orders, or a .csv file for the weights.", metavar="PATH")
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
    output, names = (
        _destination(data, out, [*(account.holdings or ()), tax.trades_elsewhere, rules]) if out else (None, [])
    )
    if output:
        output.require_free(names if wants_orders or account.holdings else names[:1])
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
        texts = [portfolio.to_csv(), orders.to_csv(), orders.to_ibkr()] if orders else [portfolio.to_csv()]
        files = dict(zip(names, texts, strict=False))
        output.save(files, outdates=names)
        tell(f"Saved {', '.join(str(output.folder / name) for name in files)}.")


def _destination(data: DataFlags, out: str, inputs: list[str | None]) -> "tuple[Output, list[str]]":
    """Where to save, and the names of the weights, the orders and the basket."""
    output = data.output(out, "build", inputs)
    path = output.folder
    if path.suffix.lower() != ".csv":
        return output, ["weights.csv", "orders.csv", "ibkr_basket.csv"]
    beside = replace(output, folder=path.parent, result=f"build {path.name}", named=path.name)
    return beside, [path.name, f"{path.stem}_orders.csv", f"{path.stem}_ibkr_basket.csv"]
