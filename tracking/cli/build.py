"""The build command."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import METHOD_NAMES, AccountFlags, DataFlags, MoneyFlags, Start, TaxFlags
from tracking.cli.output import show, show_table, tell, warn
from tracking.cli.rules import Rules, SaveRules, save, typed
from tracking.cli.settings import BuildSettings
from tracking.common import InputError, in_order

if TYPE_CHECKING:
    from tracking.outputs.folder import Output

_OF_ORDERS = {
    "orders": "orders.csv",
    "checklist": "checklist.html",
    "basket": "ibkr_basket.csv",
    "rebalance": "ibkr_rebalance.csv",
    "earlier": "earlier_orders.csv",  # Each build replaces orders.csv, so what was or may be filled is kept here.
}
_FILES = {"weights": "weights.csv", **_OF_ORDERS, "proposal": "proposal.html"}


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
    from tracking.accounts.earlier_orders import record_of
    from tracking.reports.portfolio_text import figures_text, holdings_text
    from tracking.reports.proposal import proposal
    from tracking.trading.orders import has_rebalance_file
    from tracking.trading.portfolio import can_order

    if typed(context, "n_stocks"):
        if typed(context, "target_te"):
            raise InputError("--stocks and --target-te both set the number of stocks. Give one.")
        settings["target_te"] = None
    options = tax.keywords(settings)
    taxes = options.get("taxes")
    if tradeoff and not (taxes and account.holdings):
        raise InputError("--tradeoff weighs an account's tax. Add --holdings and --taxes.")
    wants_orders = money.amount is not None or options["fractional"] or bool(money.deposit)
    output = None
    if out:
        output, names = _destination(data, out, [*(account.holdings or ()), tax.trades_elsewhere, rules])
        may_order = wants_orders or account.holdings
        output.require_free([name for kind, name in names.items() if may_order or kind not in _OF_ORDERS])
    held = account.account(data)
    if held and output:
        held = _with_orders_in(output.folder, [names[kind] for kind in ("earlier", "orders") if kind in names], held)
    market = open_market(data).between(start)
    options |= vars(money) | {"sell": ",".join(money.sell or ())}
    portfolio = tracking.build(market, method, as_of=as_of, holdings=held, **options)
    orders = portfolio.orders() if wants_orders or can_order(portfolio) else None

    notices = in_order([*portfolio.notices, *(orders.notices if orders else ())])
    warn(notice for notice in notices if notice.level == "act")
    show(holdings_text(portfolio))
    show(f"\n{figures_text(portfolio)}")  # This waits for the forecast.
    if orders:
        show(f"\n{replace(orders, notices=())!r}")
    if tradeoff:
        show()
        table = portfolio.tax_tradeoff()
        budgets = table["max_gains"].map("{:,.0f}".format, "ignore").fillna("no limit")
        table = table.assign(max_gains=budgets)[["max_gains", "gains", "tax_bill", "n_stocks", "expected_te"]]
        show_table(table, percent=["expected_te"])
    warn(notice for notice in notices if notice.level == "note")
    if save_rules:
        parts = vars(options["constraints"]) | (vars(taxes) if taxes else {})
        save(save_rules, options | parts | {"method": method, "taxes": taxes is not None})
        tell(f"Saved the rules in {save_rules}.")
    if output:
        texts = {"weights": portfolio.to_csv(), "proposal": proposal(portfolio, orders)}
        if orders:
            texts |= {"orders": orders.to_csv(), "checklist": orders.to_checklist(), "basket": orders.to_ibkr()}
            if has_rebalance_file(orders):
                texts["rebalance"] = orders.to_ibkr_rebalance()
        if held and (earlier := record_of(held, portfolio.as_of)):
            texts["earlier"] = earlier
        files = {name: texts[kind] for kind, name in names.items() if kind in texts}
        output.save(files, outdates=names.values())
        tell(f"Saved {', '.join(str(output.folder / name) for name in files)}.")


def _with_orders_in(folder: Path, names: list[str], account: "tracking.Account") -> "tracking.Account":
    """The orders that an earlier build left in the output folder are part of the account's history."""
    from tracking.accounts.brokers.reading import read_earlier_orders

    found = [path for path in (folder / name for name in names) if path.is_file()]
    unread = [path for path in found if not any(path.samefile(source) for source in account.sources)]
    return read_earlier_orders(unread, account) if unread else account


def _destination(data: DataFlags, out: str, inputs: list[str | None]) -> "tuple[Output, dict[str, str]]":
    """Where to save, and the name of each kind of file. Our own orders may be replaced though they were read."""
    output = data.output(out, "build", [path for path in inputs if path and not _is_our_orders(Path(path))])
    path = output.folder
    beside = replace(output, folder=path.parent, result=f"build {path.name}", named=path.name)
    if path.suffix.lower() == ".html":
        return beside, {"proposal": path.name}
    if path.suffix.lower() == ".csv":
        return beside, {kind: f"{path.stem}_{name}" for kind, name in _FILES.items()} | {"weights": path.name}
    return output, _FILES


def _is_our_orders(path: Path) -> bool:
    from tracking.outputs.recognition import looks_like_output

    return path.name.endswith("orders.csv") and path.is_file() and looks_like_output(path, "build")
