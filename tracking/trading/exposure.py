"""What the counted account holds of each stock and sector, directly and through its funds, and the risk of that."""

import numpy as np
import pandas as pd

from tracking.accounts.counting import Model
from tracking.data.market import UNKNOWN_SECTOR
from tracking.portfolio.counted import Counted
from tracking.portfolio.window import Window
from tracking.risk.attribution import by_sector, by_stock

_LEAST_SHOWN = 0.00005  # A smaller share of a fund would read as 0.00%.
_COUNTED = {"value": float, "weight": float, "plan": "str", "reason": "str", "stocks": object, "sectors": object}


def stock_table(window: Window, weights: pd.Series, counted: Counted | None) -> pd.DataFrame:
    """For managed stocks with these `weights`. A counted stock outside the index gets a row of its own."""
    risk = window.factor_risk
    if counted is None:
        return by_stock(risk, window.tickers, weights)
    managed = counted.managed_share * weights.reindex(window.tickers, fill_value=0.0).to_numpy()
    direct = managed + counted.of_model(Model.MEMBER) @ counted.weights
    through = counted.through_funds
    outside = counted.of_model(Model.OUTSIDER)

    # Each part of the variance is a gap against the index, times its covariance with the whole account's gap.
    covariances = risk.covariances(managed + counted.exposure - risk.index_weights)
    unexplained = counted.residuals @ (counted.shares @ counted.residuals)
    parts = (direct + through - (1 - outside.sum()) * risk.index_weights) * covariances
    parts += (counted.of_model(Model.FUND) * unexplained) @ counted.weights
    outside_parts = outside * ((counted.weights - risk.index_weights) @ covariances + unexplained)

    columns = {"direct": direct, "through_funds": through, "index_weight": risk.index_weights, "te_share": parts}
    names = [each.name for each in counted.holdings]
    outsiders = pd.DataFrame({"direct": outside, "te_share": outside_parts}, names)[outside > 0]
    table = pd.concat([pd.DataFrame(columns, window.tickers), outsiders]).fillna(0.0)
    table["weight"] = table["direct"] + table["through_funds"]
    table["te_share"] /= table["te_share"].sum() or 1.0
    table = table[["weight", "index_weight", "te_share", "direct", "through_funds"]]
    return table.rename_axis("ticker").sort_values("te_share", ascending=False, kind="stable")


def sector_table(window: Window, stocks: pd.DataFrame, counted: Counted | None) -> pd.DataFrame:
    """From the table of `stocks`. It is empty if no sectors are known."""
    sectors = dict(zip(window.tickers, window.sectors, strict=True))
    for each in counted.holdings if counted else ():
        if each.model is Model.OUTSIDER:
            sectors[each.name] = window.others[each.source].sector
    table = by_sector(stocks, pd.Series(sectors), window.index_sectors)
    return table if set(window.sectors) != {UNKNOWN_SECTOR} else table[:0]


def counted_table(window: Window, counted: Counted | None) -> pd.DataFrame:
    """By holding. `weight`, and the weights in `stocks` and `sectors`, are shares of the counted account."""
    rows = {}
    if counted:
        parts = zip(counted.holdings, counted.shares.tolist(), counted.weights, counted.sectors, strict=True)
        for each, share, weights, sectors in parts:
            stocks = {} if each.model is Model.OUTSIDER else dict(zip(window.tickers, weights.tolist(), strict=True))
            added = _scaled(stocks, share), _scaled(sectors, share)
            rows[each.name] = each.value, share, str(each.plan), each.reason, *added
    tickers = pd.Index(list(rows), dtype="str", name="ticker")
    return pd.DataFrame(list(rows.values()), tickers, list(_COUNTED)).astype(_COUNTED)


def _scaled(weights: dict[str, float], share: float) -> dict[str, float]:
    largest_first = sorted(weights.items(), key=lambda each: -each[1])
    return {name: share * weight for name, weight in largest_first if weight >= _LEAST_SHOWN}


def funds_holding(counted: Counted, stock: int) -> list[str]:
    """The funds that hold this stock, from the one that adds the most."""
    added = counted.of_model(Model.FUND) * counted.weights[:, stock]
    return [counted.holdings[each].name for each in np.argsort(-added, kind="stable") if added[each] >= _LEAST_SHOWN]
