"""The backtest command."""

from dataclasses import replace
from typing import Annotated

from typer import Context, Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import (
    AccountFlags,
    DataFlags,
    Delay,
    End,
    LimitFlags,
    Methods,
    Out,
    Start,
    Stocks,
    TaxFlags,
    Traded,
    WalkFlags,
    money,
)
from tracking.cli.output import show, tell, warn
from tracking.cli.rules import Rules, from_file, typed
from tracking.common.errors import InputError
from tracking.portfolio.methods import PAPER_METHODS

DEFAULT_METHODS = ",".join(PAPER_METHODS)


def backtest(
    context: Context,
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    account: AccountFlags,
    tax: TaxFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    stocks: Stocks = 20,
    traded: Traded = False,
    delay: Delay = 0,
    amount: Annotated[
        float | None, Option(help="The money at the start; a million by default.", metavar="MONEY", parser=money)
    ] = None,
    deposit: Annotated[float, Option(help="Added at each later rebalance.", metavar="MONEY", parser=money)] = 0,
    rules: Rules = None,
    out: Out = None,
) -> None:
    """Compare methods on rolling windows. With --out, write CSV files and an HTML report."""
    from tracking.engine.result import FILE_NAMES, TAX_FILE_NAMES, files_of

    if from_file(context, "target_te") is not None and not typed(context, "stocks"):
        raise InputError(f"{rules} has a target error, and a backtest needs a number of stocks. Add --stocks.")
    taxes = tax.chosen()
    if out:
        data.output(out, "backtest", account.holdings, tax.trades_elsewhere).require_free(
            [*FILE_NAMES, *(TAX_FILE_NAMES if taxes else ()), "report.html"]
        )
    options = {"start": start, "end": end, "traded": traded, "constraints": limits.constraints(), **vars(walking)}
    options |= {"taxes": taxes, "amount": amount, "deposit": deposit}
    result = tracking.backtest(
        open_market(data), methods, stocks, holdings=account.account(data), delay=delay, **options
    )
    warn(result.warnings)
    show(repr(replace(result, warnings=())))
    if out:
        data.output(out, "backtest", account.holdings, tax.trades_elsewhere).save(
            files_of(result) | {"report.html": tracking.report(result)}
        )
        tell(f"Saved in {out}.")
