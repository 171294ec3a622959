"""Whether a market's prices are those of an account at all. Orders at any others would mislead."""

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.matching import holdings_in
from tracking.common import InputError, label, some
from tracking.data.market import Market

LONG_AGO = pd.Timedelta(days=60)


def require_real_prices(account: Account, market: Market) -> None:
    """Raise `InputError` if the account holds real investments and the prices are simulated."""
    held = account.positions.index
    if market.simulated and len(held) and not any(map(market.securities.spelled, held)):
        raise InputError(
            f"The prices are simulated, and have none of the account's holdings ({some(held, 3)}), so it gets no "
            "orders. Get real prices.",
            "prices",
            in_code="Run `tracking fetch`, or pass --data.",
        )


def require_prices_of_its_time(account: Account, market: Market, at_last_prices: bool = True) -> None:
    """Raise `InputError` if the prices are simulated, or ended long before the day that the account describes.

    Files that state no day give it away by their values, if those are meant to be `at_last_prices`.
    """
    require_real_prices(account, market)
    last = market.returns.index[-1]
    if not market.dated or pd.Timestamp.now() - last <= LONG_AGO:
        return
    if _last_known_day(account) > last + LONG_AGO or (at_last_prices and _is_valued_otherwise(account, market)):
        raise InputError(
            f"The prices end on {label(last)}, and the account's files are not of that time, so it gets no orders. "
            "Get today's prices.",
            "prices",
        )


def _last_known_day(account: Account) -> pd.Timestamp:
    """NaT if the files have no date at all."""
    traded = None if account.trades is None else account.trades["date"].max()
    return pd.to_datetime(pd.Series([account.date, account.lots["acquired"].max(), traded])).max()


def _is_valued_otherwise(account: Account, market: Market) -> bool:
    """Whether most of the values in the files are far from those at the market's last prices."""
    valued = [each for each in holdings_in(account, market) if each.value > 0 and each.at_market > 0]
    return sum(each.disagrees for each in valued) > len(valued) / 2
