"""The counted holdings of an account, and the window in which its stocks make up for them.

If holdings with weights h on the index's stocks are shares a of the account, then the stocks that we manage should
follow (index's weights - sum(a h)) / (1 - sum(a)) instead of the index's weights. Some of those may be negative.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from tracking.accounts.counting import CountedHolding, Model
from tracking.common import once
from tracking.portfolio.target import Target
from tracking.portfolio.window import Window
from tracking.risk.model import Risk
from tracking.solvers.quadratic import Programme, solve

_MOST_STOCKS = 150
_ROUGHLY = 1e-5


@dataclass(frozen=True, eq=False)
class Counted:
    """The m counted holdings, over a window's p stocks."""

    holdings: tuple[CountedHolding, ...]
    shares: np.ndarray  # (m,) of the counted account, which is these holdings and the money that is managed
    weights: np.ndarray  # (m, p) each one's on the index's stocks
    residuals: np.ndarray  # (m, days) whose products are the covariances of what those weights do not explain
    sectors: tuple[dict[str, float], ...]  # Each one's weights by sector.

    @classmethod
    def of(cls, window: Window, holdings: Iterable[CountedHolding], managed: float) -> "Counted | None":
        """Beside this much money to manage. It is None if nothing is counted."""
        if not (held := tuple(each for each in holdings if each.value > 0 and not each.in_doubt)):
            return None
        values = np.array([each.value for each in held])
        looks = window.look_through([(each.source, each.model) for each in held])
        sectors = (_by_sector(window, each, look.weights) for each, look in zip(held, looks, strict=True))
        weights, residuals = np.array([look.weights for look in looks]), np.array([look.residual for look in looks])
        return cls(held, values / (values.sum() + managed), weights, residuals, tuple(sectors))

    @property
    def managed_share(self) -> float:
        return max(1 - float(self.shares.sum()), 0.0)

    @once
    def exposure(self) -> np.ndarray:
        """(p,) what they add to each stock's weight in the account."""
        return self.shares @ self.weights

    @once
    def through_funds(self) -> np.ndarray:
        """(p,) the part of that which the funds hold."""
        return self.of_model(Model.FUND) @ self.weights

    @once
    def residual_variance(self) -> float:
        return float(np.sum((self.shares @ self.residuals) ** 2))

    def in_sector(self, sector: str) -> float:
        return float(self.shares @ [each.get(sector, 0.0) for each in self.sectors])

    def of_model(self, model: Model) -> np.ndarray:
        """(m,) the shares of the holdings of this model, and 0 for the others."""
        return self.shares * [each.model is model for each in self.holdings]


def _by_sector(window: Window, holding: CountedHolding, weights: np.ndarray) -> dict[str, float]:
    if holding.model is Model.OUTSIDER:
        return {window.others[holding.source].sector: 1.0}
    names, numbers = window.sector_numbers
    return {name: weight for name, weight in zip(names, np.bincount(numbers, weights).tolist(), strict=True) if weight}


@dataclass(frozen=True, eq=False, kw_only=True)
class OffsetWindow(Window):
    """Its index is what the managed stocks must follow, for the whole account to follow the true one."""

    true_window: Window
    counted: Counted

    @classmethod
    def of(cls, window: Window, counted: Counted) -> "OffsetWindow":
        members = window.among([each.source for each in counted.holdings if each.model is Model.MEMBER])
        changed = {
            "index": window.index - window.stocks @ _offset(window, counted),
            "frozen": window.frozen | members,  # They are sold apart from the other stocks, and never bought.
            "eligible": window.eligible & ~members,
            "buyable": window.buyable & ~members,
            "_problems": {},
        }
        same = {each.name: getattr(window, each.name) for each in fields(window)}
        return cls(**same | changed, true_window=window, counted=counted)

    @property
    def alone(self) -> Window:
        return self.true_window

    @property
    def managed_share(self) -> float:
        return self.counted.managed_share

    @once
    def index_weights(self) -> np.ndarray:
        wanted = self.factor_risk.index_weights.clip(min=0)
        return wanted / wanted.sum()

    @once
    def index_sectors(self) -> dict[str, float]:
        true, counted = self.alone.index_sectors, self.counted
        sectors = sorted({*true, *(name for each in counted.sectors for name in each)})
        return {name: (true.get(name, 0.0) - counted.in_sector(name)) / self.managed_share for name in sectors}

    @once
    def factor_risk(self) -> Risk:
        risk, offset = self.alone.factor_risk, _offset(self.alone, self.counted)
        return replace(
            risk,
            loadings=risk.loadings + offset @ risk.loadings,
            index_weights=risk.index_weights - offset,
            floor=risk.floor + self.counted.residual_variance / self.managed_share**2,
        )


def least_variance(window: Window, target: Target, enough: float) -> float | None:
    """That of the best long-only portfolio of any size, or None if it can get below `enough`."""
    risk, wanted = window.factor_risk, window.index_weights * window.buyable
    stocks = np.flatnonzero(wanted)
    if not len(stocks) or risk.variance(stocks, wanted[stocks] / wanted.sum()) < enough:
        return None
    # Those of which the least is wanted can add next to nothing, and would only slow the solver.
    stocks = np.union1d(stocks[np.argsort(-wanted[stocks], kind="stable")[:_MOST_STOCKS]], target.columns)
    block, count = risk.block(stocks), len(stocks)
    bounds = np.tile([0.0, 1.0], (count, 1)), np.zeros((count, 1))
    one_group = np.zeros(count, dtype=np.int64), np.zeros(1), np.ones(1)
    programme = Programme(block / block.diagonal().mean(), np.zeros(count), *bounds, *one_group, _ROUGHLY)
    weights = solve(programme, target.over(len(wanted))[stocks])
    assert weights is not None
    least = risk.variance(stocks, weights)
    return least if least >= enough else None


def _offset(window: Window, counted: Counted) -> np.ndarray:
    """(p,) what the managed stocks should hold less of than the index does. It sums to 0."""
    return (counted.exposure - counted.shares.sum() * window.index_weights) / counted.managed_share
