"""Flags that several commands share. Each group is a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

import tracking
from tracking.common.amounts import typed_amount
from tracking.common.errors import InputError
from tracking.portfolio.methods import METHODS, STEADINESS

if TYPE_CHECKING:
    from tracking.outputs.folder import Output

METHOD_NAMES = ", ".join(METHODS)


def money(given: str) -> float:
    try:
        return typed_amount(given)
    except ValueError:
        raise BadParameter(f"{given!r} is not an amount. Write it as 25000 or 25,000.50.") from None


def _parser(metavar: str | None) -> Callable[[str], float] | None:
    return money if metavar == "MONEY" else None


def _data(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel="Data", show_default=False)


def _reading(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel="If a file is ambiguous", show_default=False)


def _limit(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Limits (traded mode; 0.08 is 8%)", show_default=False)


@dataclass(frozen=True)
class DataFlags:
    data: Annotated[
        str | None,
        _data("A file, folder or zip. Without it: the last fetch, or else a simulated market.", metavar="PATH"),
    ] = None
    index: Annotated[str | None, _data("The index's column, or a file that holds it.", metavar="NAME")] = None
    sectors: Annotated[str | None, _data("A file of tickers and sectors.", metavar="PATH")] = None
    fund: Annotated[str | None, _data("An index fund's holdings, for sector weights.", metavar="PATH")] = None
    kind: Annotated[str, _reading("prices or returns.", metavar="KIND")] = "auto"
    periods_per_year: Annotated[float | None, _reading("252 daily, 52 weekly, 12 monthly.", metavar="N")] = None
    dayfirst: Annotated[bool | None, _reading("How to read 01/02/2024.", "--dayfirst/--monthfirst")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,", metavar="MARK")] = None
    percent: Annotated[bool | None, _reading("Whether a return of 1.5 is 1.5%.", "--percent/--fraction")] = None
    sheet: Annotated[str | None, _reading("The sheet of a workbook.", metavar="NAME")] = None
    encoding: Annotated[str | None, _reading("A code page, such as cp1251.", metavar="NAME")] = None
    close: Annotated[str | None, _reading("The column of closing prices.", metavar="NAME")] = None

    def output(self, out: str, result: str, *more_inputs: object) -> "Output":
        """The folder `out`, in which none of these files may be replaced."""
        from tracking.outputs.folder import Output, paths_among

        inputs = paths_among(self.data, self.index, self.sectors, self.fund, *more_inputs)
        return Output(Path(out).expanduser(), result, inputs)


Steadiness = Annotated[
    float, Option(help="MSP Steady trades 1% only to cut tracking error by this many %.", metavar="X")
]


@dataclass(frozen=True)
class WalkFlags:
    train: Annotated[int, Option(help="Days that each fit sees.", metavar="DAYS")] = 100
    test: Annotated[int, Option(help="Days between rebalances.", metavar="DAYS")] = 20
    cost_bps: Annotated[float, Option(help="The cost of a trade, in hundredths of a percent.", metavar="BPS")] = 5
    steadiness: Steadiness = STEADINESS


@dataclass(frozen=True)
class LimitFlags:
    max_weight: Annotated[float | None, _limit("The largest weight of a stock.", "FRACTION")] = None
    min_weight: Annotated[float | None, _limit("The smallest weight of a stock.", "FRACTION")] = None
    exclude: Annotated[list[str] | None, _limit("Stocks never to hold.", "A,B")] = None
    include: Annotated[list[str] | None, _limit("Stocks always to hold.", "A,B")] = None
    exclude_sectors: Annotated[list[str] | None, _limit("Sectors never to hold.", "A,B")] = None
    sector_band: Annotated[float | None, _limit("How far a sector may be from the index's.", "FRACTION")] = None
    max_turnover: Annotated[float | None, _limit("The most that a rebalance may replace.", "FRACTION")] = None
    keep: Annotated[list[str] | None, _limit("Holdings neither to buy nor to sell.", "A,B")] = None

    def constraints(self) -> "tracking.Constraints":
        """A list may come with commas, as a repeated flag, or both."""
        given: dict[str, Any] = {name: ",".join(v) if isinstance(v, list) else v for name, v in vars(self).items()}
        return tracking.Constraints(**given)


def _account(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(
        *names, help=text, metavar=metavar, parser=_parser(metavar), rich_help_panel="Your account", show_default=False
    )


@dataclass(frozen=True)
class AccountFlags:
    holdings: Annotated[
        list[str] | None,
        _account("A broker's file, or a folder. Repeat it for lots, history and realised gains.", metavar="PATH"),
    ] = None
    name: Annotated[
        str | None, _account("One of several accounts in a file.", "--name", "--account", metavar="NAME")
    ] = None

    def account(self, data: DataFlags) -> "tracking.Account | None":
        if not self.holdings:
            if self.name:
                raise InputError("--name picks an account in a file, but there is no --holdings. Add it.")
            return None
        reading = {option: getattr(data, option) for option in ("dayfirst", "decimal", "sheet", "encoding")}
        return tracking.read_account(self.holdings, self.name, **reading)


@dataclass(frozen=True)
class MoneyFlags:
    amount: Annotated[
        float | None, _account("What the whole account is to be worth, present holdings included.", metavar="MONEY")
    ] = None
    deposit: Annotated[float, _account("New money to invest.", metavar="MONEY")] = 0
    withdraw: Annotated[float, _account("Money to take out.", metavar="MONEY")] = 0
    sell: Annotated[list[str] | None, _account("Set-aside holdings to sell at the file's price.", metavar="A,B")] = None
    fractional: Annotated[bool, _account("Order fractions of shares, or not.", "--fractional/--whole-shares")] = False
    min_trade: Annotated[
        float | None, _account("The smallest order. By default 0.1% of the account, or 100.", metavar="MONEY")
    ] = None
    fee: Annotated[float, _account("A fixed fee on each order.", metavar="MONEY")] = 0

    def arguments(self) -> dict[str, Any]:
        return vars(self) | {"sell": ",".join(self.sell or ())}


def _tax(text: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Tax (any setting turns it on)"
    return Option(
        *names, help=text, metavar=metavar, parser=_parser(metavar), rich_help_panel=panel, show_default=False
    )


@dataclass(frozen=True)
class TaxFlags:
    taxes: Annotated[bool, _tax("Reckon US federal tax, and let MSP Steady save it.", "--taxes", "--tax")] = False
    no_taxes: Annotated[bool, _tax("Leave tax out, whatever --rules says.", "--no-taxes")] = False
    short_rate: Annotated[float | None, _tax("On short-term gains; 0.408 by default.", metavar="FRACTION")] = None
    long_rate: Annotated[float | None, _tax("On long-term gains; 0.238 by default.", metavar="FRACTION")] = None
    harvest: Annotated[float | None, _tax("Points of tracking error worth 1% in tax saved.", metavar="X")] = None
    max_gains: Annotated[float | None, _tax("The most net gains in a year.", metavar="MONEY")] = None
    gains_this_year: Annotated[float | None, _tax("Net gains that the files lack.", metavar="MONEY")] = None
    elsewhere: Annotated[list[str] | None, _tax("Stocks that your other accounts may buy.", metavar="A,B")] = None
    trades_elsewhere: Annotated[str | None, _tax("A history of your other accounts.", metavar="PATH")] = None

    def chosen(self) -> "tracking.Taxes | None":
        if self.no_taxes:
            return None
        switches = ("taxes", "no_taxes")
        given = {name: value for name, value in vars(self).items() if name not in switches and value is not None}
        if self.elsewhere:
            given["elsewhere"] = ",".join(self.elsewhere)
        if self.trades_elsewhere:
            from tracking.accounts.brokers.reading import read_history

            given["trades_elsewhere"] = read_history(self.trades_elsewhere)
        return tracking.Taxes(**given) if self.taxes or given else None


Start = Annotated[str | None, Option(help="The first return date, as 2016-01-01.", metavar="DATE")]
End = Annotated[str | None, Option(help="The last return date.", metavar="DATE")]
Methods = Annotated[str, Option(help=f"Any of {METHOD_NAMES}.", metavar="A,B")]
Stocks = Annotated[int, Option(help="How many stocks to hold.", metavar="K")]
Traded = Annotated[
    bool, Option("--traded/--paper", help="Long-only and fully invested, with costs; or as in the paper.")
]
Delay = Annotated[int, Option(help="Days from a fit to its trades.", metavar="DAYS")]
Jobs = Annotated[int | None, Option(help="Processes to use. By default, one for each core.", metavar="N")]
Out = Annotated[str | None, Option(help="Write the results to this folder.", metavar="FOLDER")]


def numbers(text: str, flag: str, kind: type = int) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{flag} is {text!r}. Use {wanted} with commas, as in 10,20.") from None


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass argument as flags, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        packed = {name: group(**{field: flags.pop(field) for field in fields[name]}) for name, group in groups.items()}
        command(**packed, **flags)

    flat = [flag for name, flag in own.items() if name not in groups]
    flat += [flag for group in fields.values() for flag in group.values()]
    run.__signature__ = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return run
