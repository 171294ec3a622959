"""The build command."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import METHOD_NAMES, AccountFlags, AsOf, DataFlags, MoneyFlags, Start, TaxFlags
from tracking.cli.output import tell
from tracking.cli.portfolio import OF_ORDERS, PortfolioOut, Tradeoff, destination, save_portfolio, show_portfolio
from tracking.cli.rules import Rules, SaveRules, choose_size, save
from tracking.cli.settings import BuildSettings
from tracking.common import InputError


def build(
    context: Context,
    data: DataFlags,
    settings: BuildSettings,
    account: AccountFlags,
    money: MoneyFlags,
    tax: TaxFlags,
    method: Annotated[
        str, Option("--method", "--methods", help=f"One of {METHOD_NAMES}.", metavar="NAME")
    ] = "msp-steady",
    start: Start = None,
    as_of: AsOf = None,
    tradeoff: Tradeoff = False,
    rules: Rules = None,
    save_rules: SaveRules = None,
    out: PortfolioOut = None,
) -> None:
    """Choose the portfolio to hold now, and the orders that lead to it."""
    from tracking.accounts.earlier_orders import record_of
    from tracking.accounts.fitting import require_real_prices
    from tracking.trading.portfolio import can_order

    choose_size(context, settings)
    options = tax.keywords(settings)
    taxes = options.get("taxes")
    if tradeoff and not (taxes and account.holdings):
        raise InputError("--tradeoff weighs an account's tax. Add --holdings and --taxes.")
    wants_orders = money.amount is not None or options["fractional"] or bool(money.deposit)
    output = None
    if out:
        output, names = destination(data, out, [*(account.holdings or ()), tax.trades_elsewhere, rules])
        may_order = wants_orders or account.holdings
        output.require_free([name for kind, name in names.items() if may_order or kind not in OF_ORDERS])
    held = account.account(data)
    if held and output:
        held = _with_orders_in(output.folder, [names[kind] for kind in ("earlier", "orders") if kind in names], held)
    market = open_market(data).between(start)
    if held:
        require_real_prices(held, market)
    options |= money.keywords
    portfolio = tracking.build(market, method, as_of=as_of, holdings=held, **options)
    orders = portfolio.orders() if wants_orders or can_order(portfolio) else None

    show_portfolio(portfolio, orders, tradeoff)
    if save_rules:
        parts = vars(options["constraints"]) | (vars(taxes) if taxes else {})
        save(save_rules, options | parts | {"method": method, "taxes": taxes is not None})
        tell(f"Saved the rules in {save_rules}.")
    if output:
        earlier = record_of(held, portfolio.as_of) if held else None
        save_portfolio(output, names, portfolio, orders, earlier)


def _with_orders_in(folder: Path, names: list[str], account: "tracking.Account") -> "tracking.Account":
    """The orders that an earlier build left in the output folder are part of the account's history."""
    from tracking.accounts.brokers.reading import read_earlier_orders

    found = [path for path in (folder / name for name in names) if path.is_file()]
    unread = [path for path in found if not any(path.samefile(source) for source in account.sources)]
    return read_earlier_orders(unread, account) if unread else account
