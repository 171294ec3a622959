"""The limits that a user puts on a portfolio."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

from tracking.common.errors import InputError, require_between
from tracking.common.words import listed_names, some
from tracking.data.companies import companies, company
from tracking.data.listings import sector_name
from tracking.data.market import Market
from tracking.data.tickers import Finder, nearest_spellings

_ROUNDING = 1e-12  # so that K stocks may each weigh exactly 1 / K


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits that hold at every rebalance. Numbers are fractions: 0.08 is 8%.

    Args:
        max_weight: The largest weight of a company, its share classes together.
        min_weight: The smallest weight of a stock that is held. By default a purchase is at least 0.1 / n_stocks.
        exclude: Tickers never to hold, in any share class that `include` does not name.
        include: Tickers always to hold.
        exclude_sectors: Sectors never to hold. Stocks of unknown sector are then left out too.
        sector_band: How far each other sector's weight may be from the index's.
        max_turnover: The most that a rebalance may replace. It yields to forced sales, and the result says so.
        keep: Tickers neither to buy nor to sell. They count in the risk, and the other limits give way to them.
    """

    max_weight: float | None = None
    min_weight: float | None = None
    exclude: Sequence[str] = ()
    include: Sequence[str] = ()
    exclude_sectors: Sequence[str] = ()
    sector_band: float | None = None
    max_turnover: float | None = None
    keep: Sequence[str] = ()

    def __post_init__(self) -> None:
        for option in ("max_weight", "min_weight", "sector_band", "max_turnover"):
            value = getattr(self, option)
            if value is not None:
                require_between(option, value, 0, 1, ", as a fraction: 0.08 is 8%")
                object.__setattr__(self, option, float(value))
        for option in ("exclude", "include", "exclude_sectors", "keep"):
            object.__setattr__(self, option, listed_names(option, getattr(self, option)))
        if self.min_weight is not None and self.max_weight is not None and self.min_weight > self.max_weight:
            raise InputError(
                f"min_weight, {self.min_weight:g}, is above max_weight, {self.max_weight:g}. Swap them.", "min_weight"
            )

    def __bool__(self) -> bool:
        return any(getattr(self, option.name) != option.default for option in fields(self))


def require_room(limits: Constraints, k: int) -> None:
    """Raise if no market could offer `k` stocks that meet the limits."""
    if limits.max_weight is not None and k * limits.max_weight < 1 - _ROUNDING:
        raise InputError(
            f"{k} stocks at a max_weight of {limits.max_weight * 100:g}% make only {k * limits.max_weight * 100:g}% of "
            f"a portfolio. Raise max_weight to {math.ceil(10_000 / k) / 100:g}% or more, or hold more stocks.",
            "max_weight",
        )
    if limits.min_weight is not None and k * limits.min_weight > 1 + _ROUNDING:
        raise InputError(
            f"{k} stocks at a min_weight of {limits.min_weight * 100:g}% make {k * limits.min_weight * 100:g}% of a "
            f"portfolio. Lower min_weight to {10_000 // k / 100:g}% or less, or hold fewer stocks.",
            "min_weight",
        )
    if len(limits.include) > k:
        raise InputError(
            f"include lists {len(limits.include)} stocks, but n_stocks is {k}. Include fewer or hold more.", "include"
        )


def fewest_allowed(limits: Constraints) -> int:
    return max(math.ceil(1 / (limits.max_weight or 1) - _ROUNDING), len(limits.include), 1)


def matched(limits: Constraints | None, market: Market, held: Iterable[str] = ()) -> tuple[Constraints, list[str]]:
    """The limits in the market's own spellings, and warnings about them. `keep` may name anything that is `held`."""
    limits = Constraints() if limits is None else limits
    if not isinstance(limits, Constraints):
        raise InputError(f"constraints is a {type(limits).__name__}. Use tracking.Constraints(...).", "constraints")
    tickers, warnings = list(market.returns.columns), []
    find = Finder(tickers)
    if unknown := [ticker for ticker in limits.include if not find(ticker)]:
        raise InputError(f"include names {_unknown(unknown, tickers)}. Correct it or leave it out.", "include")
    if unknown := [ticker for ticker in limits.exclude if not find(ticker)]:
        warnings.append(f"exclude names {_unknown(unknown, tickers)}. Check the spelling.")
    if unknown := [ticker for ticker in limits.keep if not find(ticker) and not Finder(held)(ticker)]:
        raise InputError(f"keep names {_unknown(unknown, tickers)}. Correct it, or it may be sold.", "keep")
    include = list(filter(None, map(find, limits.include)))
    exclude = list(filter(None, map(find, limits.exclude)))
    if both := [ticker for ticker in include if ticker in exclude]:
        raise InputError(f"Both include and exclude name {some(both)}. Take it out of one.", "include")
    keep = list(filter(None, map(find, limits.keep)))
    if both := [ticker for ticker in keep if ticker in exclude]:
        raise InputError(f"Both keep and exclude name {some(both)}. Take it out of one.", "keep")
    exclude += [ticker for ticker in _other_classes(limits.exclude, market) if ticker not in include]

    banned = _sectors(limits, market)
    sectors = market.sectors.reindex(tickers)
    if clash := [ticker for ticker in include if sectors[ticker] in banned]:
        raise InputError(f"include names {some(clash)}, of a sector in exclude_sectors. Drop one of them.", "include")
    unsorted = sectors.index[sectors.isna()]
    if (banned or limits.sector_band is not None) and len(unsorted):
        fate = "such stocks are never picked" if banned else "such stocks count as a sector of their own in the band"
        warnings.append(f"No sector is known for {some(unsorted)}, so {fate}.")
    return replace(limits, include=include, exclude=exclude, exclude_sectors=banned, keep=keep), warnings


def _other_classes(named: Sequence[str], market: Market) -> list[str]:
    """The market's stocks of the same companies, whether or not it has the classes named."""
    if not named:
        return []
    owners = companies(market.returns.columns, market.names)
    find = Finder(owners)
    wanted = {owners.get(find(ticker) or "", company(ticker)) for ticker in named}
    return [ticker for ticker, owner in owners.items() if owner in wanted]


def _sectors(limits: Constraints, market: Market) -> list[str]:
    if market.sectors.empty and (limits.exclude_sectors or limits.sector_band is not None):
        option = "exclude_sectors" if limits.exclude_sectors else "sector_band"
        raise InputError(f"{option} needs the stocks' sectors. Add a sector file (sectors=, --sectors).", option)
    known = {sector.casefold(): sector for sector in sorted(market.sectors.unique())}
    for sector in limits.exclude_sectors:
        if sector_name(sector).casefold() not in known:
            raise InputError(
                f"There is no sector {sector!r}. Choose from {some(known.values(), 20)}.", "exclude_sectors"
            )
    return [known[sector_name(sector).casefold()] for sector in limits.exclude_sectors]


def _unknown(unknown: list[str], tickers: list[str]) -> str:
    return f"{some(unknown)}, which the data does not have{nearest_spellings(unknown[0], tickers)}"
