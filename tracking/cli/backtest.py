"""The backtest command."""

from dataclasses import replace
from typing import Annotated

from typer import Context, Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import AccountFlags, DataFlags, End, Methods, Out, Start, TaxFlags
from tracking.cli.output import show, tell, warn
from tracking.cli.rules import Rules, typed
from tracking.cli.settings import BacktestSettings, money
from tracking.common import InputError
from tracking.portfolio.methods import PAPER_METHODS
from tracking.portfolio.policy import TERMS

DEFAULT_METHODS = ",".join(PAPER_METHODS)


def backtest(
    context: Context,
    data: DataFlags,
    settings: BacktestSettings,
    account: AccountFlags,
    tax: TaxFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    amount: Annotated[
        float | None, Option(help="The money at the start; a million by default.", metavar="MONEY", parser=money)
    ] = None,
    deposit: Annotated[float, Option(help="Added at each later rebalance.", metavar="MONEY", parser=money)] = 0,
    rules: Rules = None,
    out: Out = None,
) -> None:
    """Compare methods on rolling windows. With --out, write CSV files and an HTML report."""
    from tracking.engine.result import FILE_NAMES, OPTIONAL_FILE_NAMES, files_of

    if "target_te" in (context.default_map or {}) and not typed(context, "n_stocks"):
        raise InputError(f"{rules} has a target error, and a backtest needs a number of stocks. Add --stocks.")
    options = tax.keywords(settings)
    output = data.output(out, "backtest", account.holdings, tax.trades_elsewhere) if out else None
    if output:
        lists_trades = "taxes" in options or any(options.get(name) for name in TERMS) or "fractional" in options
        output.require_free([*FILE_NAMES, *(OPTIONAL_FILE_NAMES if lists_trades else ()), "report.html"])
    market = open_market(data)
    if market.prices is None:  # A file's terms are for orders, and there can be none without prices.
        options = {name: value for name, value in options.items() if name not in TERMS or typed(context, name)}
    options |= {"holdings": account.account(data), "amount": amount, "deposit": deposit}
    result = tracking.backtest(market, methods, start=start, end=end, **options)
    warn(result.notices)
    show(repr(replace(result, notices=())))
    if output:
        output.save(files_of(result) | {"report.html": tracking.report(result)})
        tell(f"Saved in {out}.")
