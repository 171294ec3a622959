"""Printing and saving a portfolio with its orders, for `build` and `book build` alike."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import tracking
from tracking.cli.flags import DataFlags
from tracking.cli.output import show, show_table, tell, warn
from tracking.common import in_order

if TYPE_CHECKING:
    from tracking.outputs.folder import Output

OF_ORDERS = {
    "orders": "orders.csv",
    "checklist": "checklist.html",
    "basket": "ibkr_basket.csv",
    "rebalance": "ibkr_rebalance.csv",
    "earlier": "earlier_orders.csv",  # Each build replaces orders.csv, so what was or may be filled is kept here.
}
_FILES = {"weights": "weights.csv", **OF_ORDERS, "proposal": "proposal.html"}

Tradeoff = Annotated[bool, Option("--tradeoff", help="Show tax now against error, by budget of gains.")]
PortfolioOut = Annotated[
    str | None, Option(help="A folder for weights, orders and proposal, or a .csv or .html file.", metavar="PATH")
]


def show_portfolio(portfolio: "tracking.Portfolio", orders: "tracking.Orders | None", tradeoff: bool) -> None:
    from tracking.reports.portfolio_text import figures_text, holdings_text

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


def save_portfolio(
    output: "Output",
    names: dict[str, str],
    portfolio: "tracking.Portfolio",
    orders: "tracking.Orders | None",
    earlier: str | None = None,
) -> None:
    """`output` and `names` are from `destination`, and `earlier` is the text of the file of earlier orders."""
    from tracking.reports.proposal import proposal
    from tracking.trading.orders import has_rebalance_file

    texts = {"weights": portfolio.to_csv(), "proposal": proposal(portfolio, orders)}
    if orders:
        texts |= {"orders": orders.to_csv(), "checklist": orders.to_checklist(), "basket": orders.to_ibkr()}
        if has_rebalance_file(orders):
            texts["rebalance"] = orders.to_ibkr_rebalance()
    if earlier:
        texts["earlier"] = earlier
    files = {name: texts[kind] for kind, name in names.items() if kind in texts}
    output.save(files, outdates=names.values())
    tell(f"Saved {', '.join(str(output.folder / name) for name in files)}.")


def destination(data: DataFlags, out: str, inputs: list[str | None]) -> "tuple[Output, dict[str, str]]":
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
