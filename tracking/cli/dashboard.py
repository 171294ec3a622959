"""The dashboard command."""

import gc
from typing import Annotated, Any

from typer import Context, Option

from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, Methods, Start
from tracking.cli.rules import Rules, typed
from tracking.cli.settings import SweepSettings
from tracking.portfolio.methods import DASHBOARD_METHODS, method_names
from tracking.portfolio.policy import as_keywords

DEFAULT_METHODS = ",".join(DASHBOARD_METHODS)


def dashboard(
    context: Context,
    data: DataFlags,
    settings: SweepSettings,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    rules: Rules = None,
    host: Annotated[str, Option(help="The address to listen on. There is no login.", metavar="ADDRESS")] = "127.0.0.1",
    port: Annotated[int, Option(help="0 takes any free port.", metavar="N")] = 8050,
    browser: Annotated[bool, Option(help="Open it in the browser.")] = True,
    book: Annotated[
        str | None,
        Option(help="The file of your saved accounts. By default it is in your data folder.", metavar="PATH"),
    ] = None,
    open_book: Annotated[
        bool, Option("--open-book", help="Let anyone who reaches a public --host read and change your saved accounts.")
    ] = False,
) -> None:
    """Open the dashboard. Without data or a fetch, it shows the paper's experiment on real prices."""
    gc.disable()  # Loading makes little garbage, so looking for it only slows the launch. The workspace turns it on.
    context.call_on_close(gc.enable)
    from tracking.dashboard.fields import control_values
    from tracking.dashboard.server import serve
    from tracking.portfolio.rules_file import open_rules

    given: dict[str, Any] = open_rules(rules) if rules else {}
    if typed(context, "n_stocks"):
        given.pop("target_te", None)
    given |= {"start": start, "end": end, "methods": method_names(methods)}
    given |= settings | vars(as_keywords(settings)["constraints"])
    market = open_market(data, historical_by_default=True)
    market.between(start, end)  # Bad dates are reported here, and not in the browser.
    serve(market, host, port, browser, control_values(given), book, open_book)
