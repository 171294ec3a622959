"""Commands about data, and the market that every other command runs on."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Context, Option

import tracking
from tracking.cli.flags import AccountFlags, DataFlags, End
from tracking.cli.output import show, show_table, tell, warn
from tracking.cli.rules import typed
from tracking.common import InputError, act, listed_names


def open_market(flags: DataFlags, historical_by_default: bool = False) -> "tracking.Market":
    """The market that the flags name, else the last fetch, else a built-in one."""
    market = chosen_market(flags)
    if market is None:
        built_in = _built_in_market(historical_by_default)
        market = _with_others(built_in.with_sectors(flags.sectors, flags.fund), flags)
    return market


def chosen_market(flags: DataFlags) -> "tracking.Market | None":
    """The market that the flags name, else the last fetch, else None."""
    market = _index_market(flags)
    return None if market is None else _with_others(market, flags)


def _with_others(market: "tracking.Market", flags: DataFlags) -> "tracking.Market":
    if flags.others is None and not flags.others_holdings:
        return market
    reading = {name: getattr(flags, name) for name in ("dayfirst", "decimal", "encoding")}
    return market.with_others(flags.others, flags.holdings_of_others, **reading)


def _index_market(flags: DataFlags) -> "tracking.Market | None":
    from tracking.data.fetching import last_fetch

    options = {name: value for name, value in asdict(flags).items() if not name.startswith("others")}
    named = [name for name in ("data", "historical", "simulated") if options.pop(name) not in (None, False)]
    if len(named) > 1:
        raise InputError(f"--{named[0]} and --{named[1]} both choose the market. Give one.")
    if flags.data is not None:
        return tracking.load(flags.data, **options)
    if flags.index is not None:
        raise InputError("--index names a column of your data, but there is no --data. Add it, or leave both out.")
    if named:
        market = _built_in_market(flags.historical)
    elif fetched := last_fetch():
        market = fetched
        tell(f"Using the fetched data. {market!r}.")
    else:
        return None
    return market.with_sectors(flags.sectors, flags.fund)


def _built_in_market(historical: bool) -> "tracking.Market":
    if historical:
        tell("Using real prices of 2015 to 2018. For today's, run `tracking fetch` or pass --data.")
        return tracking.historical_market()
    tell("Using a simulated market. For real data, pass --historical or --data, or run `tracking fetch`.")
    return tracking.sample_market()


def fetch(
    context: Context,
    name: Annotated[str | None, Argument(help="sp500 (the default), nasdaq100 or dow.", metavar="NAME")] = None,
    start: Annotated[str, Option(help="The first return date.", metavar="DATE")] = "2016-01-01",
    end: End = None,
    index: Annotated[
        str,
        Option(
            help="Yahoo's symbol for the index or a fund. By default ^SP500TR, QQQ or DIA, which include dividends.",
            metavar="SYMBOL",
            show_default=False,
        ),
    ] = "^SP500TR",
    fund: Annotated[
        str | None, Option(help="A fund's holdings: a file or folder. With --index, for any index.", metavar="PATH")
    ] = None,
    holdings: Annotated[
        list[str] | None, Option(help="A broker's file. Its funds and other stocks are fetched too.", metavar="PATH")
    ] = None,
    others: Annotated[list[str] | None, Option(help="More symbols to fetch, such as QQQ.", metavar="A,B")] = None,
    refresh: Annotated[bool, Option("--refresh", help="Download again what is already cached.")] = False,
) -> None:
    """Download the S&P 500 or another index from Yahoo. Other commands then use it."""
    from tracking.accounts.counting import symbols_to_fetch
    from tracking.data.fetching import fetched_others

    if name is None and fund is None:
        name = "sp500"
    held = symbols_to_fetch(tracking.read_account(holdings)) if holdings else []
    wanted = [*fetched_others(), *held, *listed_names("others", ",".join(others or ()))]
    symbol = index if typed(context, "index") else None  # The default suits only the S&P 500.
    market = tracking.fetch_index(name, start, end, fund=fund, index=symbol, others=wanted, refresh=refresh)
    warn_of_fetch(market)
    show("\n".join([repr(market), *market.reading]))


def warn_of_fetch(market: "tracking.Market") -> None:
    from tracking.data.yahoo.cached_market import OTHERS

    warn(act("data", text=finding.message) for finding in market.findings if finding.serious or finding.kind == OTHERS)


def check(data: DataFlags, account: AccountFlags) -> None:
    """Show how the data and any holdings were read, and what looks wrong in them."""
    held = account.account(data)
    market = open_market(data)
    show(f"{market!r}\n\nHow it was read")
    for note in market.reading:
        show(f"  {note}")
    for heading, serious in (("Serious", True), ("Worth knowing", False)):
        if messages := [finding.message for finding in market.findings if finding.serious == serious]:
            show("\n  ".join([f"\n{heading}", *messages]))
    if not market.findings:
        show("\nNothing looks wrong.")
    if held:
        _show_account(held, market)


def _show_account(account: "tracking.Account", market: "tracking.Market") -> None:
    from tracking.accounts.managed import manage

    show(f"\n{account!r}")
    if len(account.lots.dropna(subset=["cost", "acquired"], how="all")):
        show("\nLots")
        show_table(account.lots)
    if account.trades is not None:
        show(f"\nRecent trades: {len(account.trades)}")
        show_table(account.trades.dropna(axis=1, how="all"))
    managed = manage(account, market)
    show("\n".join(["", *map(str, managed.reading)]))
    if managed.counted:
        show(
            "\n  ".join(["\nCounted", *(f"{each.name}: {each.value:,.2f}, {each.reason}" for each in managed.counted)])
        )
    if managed.set_aside:
        show("\nSet aside")
        show_table(managed.set_aside_table().reset_index())
