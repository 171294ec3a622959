"""Flags that several commands share. Each group is a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import tracking
from tracking.cli.settings import flags_of, given_settings, money
from tracking.common import InputError
from tracking.portfolio.methods import METHODS
from tracking.portfolio.policy import TAX_GROUP, as_keywords

if TYPE_CHECKING:
    from tracking.outputs.folder import Output

METHOD_NAMES = ", ".join(METHODS)


def _flag(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    parser = money if metavar == "MONEY" else None
    return Option(*names, help=text, metavar=metavar, parser=parser, rich_help_panel=panel, show_default=False)


# Each of these makes a flag under its own heading of --help.
_data = functools.partial(_flag, "Data")
_reading = functools.partial(_flag, "If a file is ambiguous")
_account = functools.partial(_flag, "Your account")
_tax = functools.partial(_flag, TAX_GROUP)


@dataclass(frozen=True)
class DataFlags:
    data: Annotated[
        str | None,
        _data("A file, folder or zip. Without it: the last fetch, if there is one.", metavar="PATH"),
    ] = None
    index: Annotated[str | None, _data("The index's column, or a file that holds it.", metavar="NAME")] = None
    historical: Annotated[bool, _data("Use the built-in real prices of 2015 to 2018.", "--historical")] = False
    simulated: Annotated[bool, _data("Use the built-in simulated market.", "--simulated")] = False
    sectors: Annotated[str | None, _data("A file of tickers and sectors.", metavar="PATH")] = None
    fund: Annotated[str | None, _data("An index fund's holdings, for sector weights.", metavar="PATH")] = None
    others: Annotated[str | None, _data("Prices of funds, and of stocks outside the index.", metavar="PATH")] = None
    others_holdings: Annotated[
        list[str] | None, _data("What one of those funds holds, as in QQQ=qqq.csv.", metavar="FUND=PATH")
    ] = None
    kind: Annotated[str, _reading("prices or returns.", metavar="KIND")] = "auto"
    periods_per_year: Annotated[float | None, _reading("252 daily, 52 weekly, 12 monthly.", metavar="N")] = None
    dayfirst: Annotated[bool | None, _reading("How to read 01/02/2024.", "--dayfirst/--monthfirst")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,", metavar="MARK")] = None
    percent: Annotated[bool | None, _reading("Whether a return of 1.5 is 1.5%.", "--percent/--fraction")] = None
    sheet: Annotated[str | None, _reading("The sheet of a workbook.", metavar="NAME")] = None
    encoding: Annotated[str | None, _reading("A code page, such as cp1251.", metavar="NAME")] = None
    close: Annotated[str | None, _reading("The column of closing prices.", metavar="NAME")] = None

    @property
    def holdings_of_others(self) -> dict[str, str]:
        parts = [each.partition("=") for each in self.others_holdings or ()]
        if odd := [fund for fund, _, path in parts if not path]:
            raise InputError(f"--others-holdings is {odd[0]!r}. Name the fund too, as in QQQ=qqq.csv.")
        return {fund: path for fund, _, path in parts}

    @property
    def account_reading(self) -> dict[str, Any]:
        """The options that also apply to a broker's files."""
        return {option: getattr(self, option) for option in ("dayfirst", "decimal", "sheet", "encoding")}

    def output(self, out: str, result: str, *more_inputs: object) -> "Output":
        """The folder `out`, in which none of these files may be replaced."""
        from tracking.outputs.folder import Output, paths_among

        inputs = paths_among(self.data, self.index, self.sectors, self.fund, self.others, *more_inputs)
        inputs += paths_among(*self.holdings_of_others.values())
        return Output(Path(out).expanduser(), result, inputs)


@dataclass(frozen=True)
class AccountFlags:
    holdings: Annotated[
        list[str] | None,
        _account("A broker's CSV, Excel or OFX file, or a folder. Repeat it for lots and history.", metavar="PATH"),
    ] = None
    name: Annotated[
        str | None, _account("One of several accounts in a file.", "--name", "--account", metavar="NAME")
    ] = None

    def account(self, data: DataFlags) -> "tracking.Account | None":
        if not self.holdings:
            if self.name:
                raise InputError("--name picks an account in a file, but there is no --holdings. Add it.")
            return None
        return tracking.read_account(self.holdings, self.name, **data.account_reading)


@dataclass(frozen=True)
class MoneyFlags:
    amount: Annotated[
        float | None, _account("What the whole account is to be worth, present holdings included.", metavar="MONEY")
    ] = None
    deposit: Annotated[float, _account("New money to invest.", metavar="MONEY")] = 0
    withdraw: Annotated[float, _account("Money to take out.", metavar="MONEY")] = 0
    sell: Annotated[list[str] | None, _account("Holdings to sell in full, such as a fund.", metavar="A,B")] = None

    @property
    def keywords(self) -> dict[str, Any]:
        return vars(self) | {"sell": ",".join(self.sell or ())}


@dataclass(frozen=True)
class TaxFlags:
    no_taxes: Annotated[bool, _tax("Leave tax out, whatever --rules says.", "--no-taxes")] = False
    trades_elsewhere: Annotated[str | None, _tax("A history of your other accounts.", metavar="PATH")] = None

    def keywords(self, settings: dict[str, Any]) -> dict[str, Any]:
        """The settings as Python's keywords, with the tax as these two flags leave it."""
        taxed = not self.no_taxes and bool(settings["taxes"] or self.trades_elsewhere)
        keywords = as_keywords(settings | {"taxes": taxed})
        if taxed and self.trades_elsewhere:
            from tracking.accounts.brokers.reading import read_history

            keywords["taxes"] = replace(keywords["taxes"], trades_elsewhere=read_history(self.trades_elsewhere))
        return keywords


Start = Annotated[str | None, Option(help="The first return date, as 2016-01-01.", metavar="DATE")]
End = Annotated[str | None, Option(help="The last return date.", metavar="DATE")]
AsOf = Annotated[str | None, Option("--as-of", "--end", help="The last day to use.", metavar="DATE")]
Methods = Annotated[str, Option(help=f"Any of {METHOD_NAMES}.", metavar="A,B")]
Jobs = Annotated[int | None, Option(help="Processes to use. By default, one for each core.", metavar="N")]
Scheduler = Annotated[str | None, Option(help="Run on this Dask scheduler.", metavar="ADDRESS")]
Out = Annotated[str | None, Option(help="Write the results to this folder.", metavar="FOLDER")]


def numbers(text: str, flag: str, kind: type = int) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{flag} is {text!r}. Use {wanted} with commas, as in 10,20.") from None


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer a flag for each field of a dataclass argument and each of the `settings`, and pack them up again."""
    own = inspect.signature(command).parameters
    packers: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    fields = {name: dict(inspect.signature(group).parameters) for name, group in packers.items()}
    if "settings" in own:
        packers["settings"] = given_settings
        fields = {"settings": flags_of(own["settings"].annotation.__metadata__[0], without=own)} | fields

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        packed = {name: pack(**{field: flags.pop(field) for field in fields[name]}) for name, pack in packers.items()}
        command(**packed, **flags)

    flat = [flag for name, flag in own.items() if name not in packers]
    flat += [flag for group in fields.values() for flag in group.values()]
    run.__signature__ = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return run
