"""Matching the tickers and sectors that a user's limits name to those of a market."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from tracking.accounts.counting import Choices
from tracking.common import InputError, Notice, act, note, some
from tracking.data.listings import sector_name
from tracking.data.market import FORMER_SECTOR, UNKNOWN_SECTOR, Market
from tracking.data.securities import Security
from tracking.data.tickers import Finder, nearest_spellings
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.known_weights import sectors_of
from tracking.portfolio.policy import Policy


def matched(limits: Constraints | None, market: Market, held: Iterable[str] = ()) -> tuple[Constraints, list[Notice]]:
    """The limits in the market's own spellings, and notices on them. `keep` may name anything that is `held`."""
    if limits is None or limits == Constraints():
        return Constraints(), []
    if not isinstance(limits, Constraints):
        raise InputError(f"constraints is a {type(limits).__name__}. Use tracking.Constraints(...).", "constraints")
    tickers, notices = list(market.returns.columns), []

    def find(ticker: str) -> str | None:
        return market.securities.priced(Security(ticker))

    if unknown := [ticker for ticker in limits.include if not find(ticker)]:
        raise InputError(f"`include` names {_unknown(unknown, tickers)}. Correct it or leave it out.", "include")
    if unknown := [ticker for ticker in limits.exclude if not find(ticker)]:
        notices.append(act("unknown_ticker", unknown, setting="exclude", near=nearest_spellings(unknown[0], tickers)))
    if unknown := [ticker for ticker in limits.keep if not find(ticker) and not Finder(held)(ticker)]:
        raise InputError(f"`keep` names {_unknown(unknown, tickers)}. Correct it, or it may be sold.", "keep")
    include = list(filter(None, map(find, limits.include)))
    exclude = list(filter(None, map(find, limits.exclude)))
    if both := [ticker for ticker in include if ticker in exclude]:
        raise InputError(f"Both `include` and `exclude` name {some(both)}. Take it out of one.", "include")
    keep = list(filter(None, map(find, limits.keep)))
    if both := [ticker for ticker in keep if ticker in exclude]:
        raise InputError(f"Both `keep` and `exclude` name {some(both)}. Take it out of one.", "keep")
    exclude += [ticker for ticker in _other_classes(limits.exclude, market) if ticker not in include]

    banned = _sectors(limits, market)
    sectors = sectors_of(market, market.returns.columns)
    if clash := [ticker for ticker in include if sectors[ticker] in banned]:
        raise InputError(
            f"`include` names {some(clash)}, of a sector in `exclude_sectors`. Drop one of them.", "include"
        )
    unsorted = sectors.index[sectors == UNKNOWN_SECTOR]
    if (banned or limits.sector_band is not None) and len(unsorted):
        notices.append(note("no_sector_never_picked" if banned else "no_sector_in_band", unsorted))
    if banned and len(former := sectors.index[sectors == FORMER_SECTOR]):
        notices.append(note("no_sector_former", former))
    return replace(limits, include=include, exclude=exclude, exclude_sectors=banned, keep=keep), notices


def choices_of(policy: Policy, limits: Constraints | None, sell: Sequence[str] = ()) -> Choices:
    """What is to be done with single holdings. `limits` are the user's own, whose `keep` may name a fund."""
    for name, tickers in (("sell", sell), ("sell_gradually", policy.sell_gradually)):
        for limit in ("keep", "include"):
            if both := list(filter(Finder(getattr(limits, limit, ())), tickers)):
                raise InputError(f"Both `{name}` and `{limit}` name {some(both)}. Take it out of one.", name)
    if policy.sell_gradually and policy.taxes is None:
        raise InputError(
            "`sell_gradually` goes by your losses and gains, so it needs `taxes`. Or sell now.", "sell_gradually"
        )
    return Choices(sell, policy.sell_gradually, policy.count, policy.set_aside)


def _other_classes(named: Sequence[str], market: Market) -> list[str]:
    """The market's stocks of the same companies, whether or not it has the classes named."""
    company_of = market.securities.company_of
    wanted = set(map(company_of, named))
    return [ticker for ticker in market.returns.columns if company_of(ticker) in wanted]


def _sectors(limits: Constraints, market: Market) -> list[str]:
    if market.sectors.empty and (limits.exclude_sectors or limits.sector_band is not None):
        option = "exclude_sectors" if limits.exclude_sectors else "sector_band"
        raise InputError(
            f"`{option}` needs the stocks' sectors. Add a sector file.", option, in_code="Pass sectors (--sectors)."
        )
    known = {sector.casefold(): sector for sector in sorted(market.sectors.unique())}
    for sector in limits.exclude_sectors:
        if sector_name(sector).casefold() not in known:
            raise InputError(
                f"There is no sector {sector!r}. Choose from {some(known.values(), 20)}.", "exclude_sectors"
            )
    return [known[sector_name(sector).casefold()] for sector in limits.exclude_sectors]


def _unknown(unknown: list[str], tickers: list[str]) -> str:
    return f"{some(unknown)}, which the data does not have{nearest_spellings(unknown[0], tickers)}"
