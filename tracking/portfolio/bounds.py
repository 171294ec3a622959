"""The limits of one rebalance, as bounds on the weights of the window's stocks."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from tracking.common import InputError, label
from tracking.data.market import UNKNOWN_SECTOR
from tracking.portfolio.limits import Limit, Relaxed
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start, WashLimits
from tracking.portfolio.terms import SMALLEST_POSITION
from tracking.portfolio.window import Window, among
from tracking.solvers.quadratic import SLACK

_TINY_WEIGHT = 1e-6  # This stands in for a min_weight of 0, since a stock must have some weight to be held.
_LEAST_SPREAD = 0.5  # Beside kept holdings, the other money goes into at least this much of its share of K stocks.
_FILLED_AT_MOST = 0.9  # The rest of the money stays free, or hardly any set of stocks would meet the sector bands.
_DEAR_SHARE = 1.5  # One share may cost this many times the stock's index weight, even above an equal weight.


@dataclass(frozen=True, eq=False)
class Bounds:
    k: int
    allowed: np.ndarray  # (p,) may be held
    required: np.ndarray  # (p,) must be held
    lower: np.ndarray  # (p,) a held stock's least weight
    upper: np.ndarray  # (p,)
    sector: np.ndarray  # (p,) positions in the next two; without a band, all stocks share one sector
    sector_low: np.ndarray  # (s,)
    sector_high: np.ndarray  # (s,)
    held: np.ndarray  # (p,) present weights
    max_bought: float  # The turnover cap plus any cash. It is infinite without a cap, and at the first purchase.
    max_weight: float = 1.0  # The most for a company, its share classes together.
    share_classes: tuple[np.ndarray, ...] = ()  # The positions of each company that has several.
    relaxed: Relaxed = field(default_factory=dict)

    def with_k(self, k: int, cause: Limit) -> "Bounds":
        """These bounds for `k` stocks, with a record of the limit to which the number gave way."""
        return self if k == self.k else replace(self, k=int(k), relaxed=self.relaxed | {Limit.N_STOCKS: cause})

    def sector_sums(self, chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sector[chosen], values, minlength=len(self.sector_low))

    def of(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each chosen stock's least and most weight. Classes of one company share the room under `max_weight`."""
        lower, upper = self.lower[chosen], self.upper[chosen]
        for classes in self.share_classes:
            own = np.flatnonzero((chosen[:, None] == classes).any(axis=1))
            if len(own) < 2 or upper[own].sum() <= self.max_weight:
                continue
            near = self.held[chosen[own]].clip(lower[own], upper[own])
            room = self.max_weight - near.sum()
            reach = upper[own] - near if room > 0 else near - lower[own]
            if reach.any():
                upper[own] = (near + room * reach / reach.sum()).clip(min=lower[own])
            else:
                upper[own] = near
        return lower, upper

    def least_bought(self, chosen: np.ndarray) -> float:
        """The least that must be bought for these stocks to meet the other limits, or infinity if they cannot."""
        lower, upper = self.of(chosen)
        low = np.maximum(self.sector_low, self.sector_sums(chosen, lower))
        high = np.minimum(self.sector_high, self.sector_sums(chosen, upper))
        if (low > high + SLACK).any() or low.sum() > 1 + SLACK or high.sum() < 1 - SLACK:
            return np.inf
        held = self.held[chosen]
        weights = held.clip(lower, upper)
        sums = self.sector_sums(chosen, weights)
        for_stocks = (weights - held).clip(min=0).sum()
        for_sectors = (low - sums).clip(min=0).sum()
        to_be_fully_invested = max(1 - sums.clip(low, high).sum(), 0)
        return float(for_stocks + for_sectors + to_be_fully_invested)


def allowed_stocks(window: Window, policy: Policy) -> np.ndarray:
    """(p,) True for the stocks that may be picked. Raises if they are too few."""
    limits, any_size = policy.constraints, policy.method.any_size
    allowed = (window.buyable if any_size else window.eligible) & ~_excluded(window, policy)
    if allowed.sum() < (1 if any_size else policy.n_stocks):
        names = " and ".join(f"`{name}`" for name in ("exclude", "exclude_sectors") if getattr(limits, name))
        raise InputError(
            f"On {label(window.date)} only {allowed.sum()} eligible stocks are left by {names}, fewer than the "
            f"{policy.n_stocks} asked for. Exclude fewer, or hold fewer.",
            "exclude" if limits.exclude else "exclude_sectors",
        )
    return allowed


def untradable(window: Window, policy: Policy) -> np.ndarray:
    """(p,) True for the stocks that are neither bought nor sold."""
    return window.among(policy.constraints.keep) | (window.frozen & policy.traded)


def is_limited(window: Window, policy: Policy, start: Start) -> bool:
    """Whether anything could keep a method from holding exactly the weights that it wants."""
    return bool(
        policy.constraints or start.smallest_orders is not None or start.weights[untradable(window, policy)].any()
    )


def bounds_for(window: Window, policy: Policy, start: Start, waived: Collection[Limit] = (), extra: int = 0) -> Bounds:
    """The bounds without the `waived` limits. `extra` stocks are held beyond K, for the sake of a budget of gains."""
    bounds = _from_constraints(window, policy, start, Limit.SMALLEST_POSITION not in waived)
    bounds = replace(bounds, relaxed=dict.fromkeys(waived, Limit.CONSTRAINTS))
    bounds = bounds.with_k(bounds.k + extra, Limit.MAX_GAINS)
    bounds = bounds.with_k(min(bounds.k, bounds.allowed.sum()), Limit.ELIGIBLE)
    if start.wash is not None and Limit.WASH_SALES not in waived:
        bounds = _without_wash_sales(bounds, start.wash)
    bounds = _around_untradable(bounds, untradable(window, policy), window)
    if start.smallest_orders is not None and Limit.AFFORDABLE not in waived:
        bounds = _affordable(bounds, start.smallest_orders, window.index_weights)
    return _by_company(bounds, window.companies) if bounds.max_weight < 1 else bounds


def _from_constraints(window: Window, policy: Policy, start: Start, smallest_position: bool) -> Bounds:
    limits, held = policy.constraints, start.weights
    allowed = allowed_stocks(window, policy)
    if policy.traded:  # Gaps in its past keep a stock from being picked, but are no reason to sell it.
        allowed |= (held > 0) & window.member & ~_excluded(window, policy)
    if limits.min_weight is None and smallest_position:  # A holding that has drifted below it need not be topped up.
        lower = np.where(held > 0, held, np.inf).clip(max=SMALLEST_POSITION / policy.n_stocks)
    else:
        lower = np.full(len(held), max(limits.min_weight or 0.0, _TINY_WEIGHT))
    max_weight = 1.0 if limits.max_weight is None else limits.max_weight
    max_bought = np.inf
    if start.is_invested and limits.max_turnover is not None:
        max_bought = limits.max_turnover + start.cash
    required = allowed & window.among(limits.include)
    upper = np.full(len(held), max_weight)
    bands = _sector_bands(window, policy)
    return Bounds(policy.n_stocks, allowed, required, lower, upper, *bands, held, max_bought, max_weight)


def _excluded(window: Window, policy: Policy) -> np.ndarray:
    limits = policy.constraints
    excluded = window.among(limits.exclude)
    if limits.exclude_sectors:
        excluded |= among(window.sectors, [*limits.exclude_sectors, UNKNOWN_SECTOR]) & ~window.among(limits.include)
    return excluded


def _sector_bands(window: Window, policy: Policy) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    limits = policy.constraints
    if limits.sector_band is None:
        return np.zeros(len(window.tickers), dtype=np.int64), np.zeros(1), np.ones(1)
    names = sorted({*window.index_sectors, *window.sectors})
    sector = np.searchsorted(np.array(names, dtype=object), window.sectors)
    centre = np.array([window.index_sectors.get(name, 0.0) for name in names])
    exempt = np.isin(names, [*limits.exclude_sectors, UNKNOWN_SECTOR] if limits.exclude_sectors else [])
    band = limits.sector_band / window.managed_share
    low = np.where(exempt, 0.0, centre - band).clip(min=0)
    if low.sum() > 1:  # The counted holdings leave more of a gap than the managed money can fill.
        low *= _FILLED_AT_MOST / low.sum()
    return sector, low, (centre + band).clip(min=0)


def _without_wash_sales(bounds: Bounds, wash: WashLimits) -> Bounds:
    """Tighten each stock's bounds to the trades that wash nothing, as far as the user's constraints on it allow."""
    required = bounds.required | (bounds.allowed & wash.unclosable)
    would_be_bought = bounds.held < bounds.lower
    allowed = required | (bounds.allowed & ~(wash.unbuyable & would_be_bought))
    upper = np.where(wash.unbuyable, bounds.held.clip(bounds.lower, bounds.upper), bounds.upper)
    lower = np.maximum(bounds.lower, wash.least_kept.clip(max=upper))
    bounds = replace(bounds, allowed=allowed, required=required, lower=lower, upper=upper)
    return bounds.with_k(min(max(bounds.k, required.sum()), allowed.sum()), Limit.WASH_SALES)


def _around_untradable(bounds: Bounds, untraded: np.ndarray, window: Window) -> Bounds:
    """Holdings that cannot be traded stay as they are, and the other bounds make room for them."""
    if not untraded.any():
        return bounds
    fixed = untraded & (bounds.held > 0)
    free = 1 - bounds.held[fixed].sum()
    if free < -SLACK:
        raise InputError(
            f"On {label(window.date)} the holdings that are kept or have no fresh price are worth more than the "
            "account would be. Take out less money, or keep fewer.",
            "withdraw",
        )
    allowed = (bounds.allowed & ~untraded) | fixed
    required = (bounds.required & ~untraded) | fixed
    if free <= SLACK:
        allowed = required = fixed
    needed = math.ceil(max(_LEAST_SPREAD * bounds.k, 1 / bounds.max_weight) * free - SLACK)
    k = min(max(bounds.k, fixed.sum() + needed, required.sum()), allowed.sum())
    floor = bounds.lower[bounds.held == 0].max(initial=0)
    if floor * (k - fixed.sum()) > free:  # Too little money is left for so many stocks.
        k = max(fixed.sum() + max(needed, free // floor), required.sum())
    most_floor = max(free, 0.0) / max(k - fixed.sum(), 1)
    lower = bounds.lower.clip(max=most_floor) if floor > most_floor else bounds.lower

    in_sector = bounds.sector_sums(np.flatnonzero(fixed), bounds.held[fixed])
    shortfall = (bounds.sector_low - in_sector).clip(min=0)
    reachable = min(max(free, 0.0) / shortfall.sum(), 1.0) if shortfall.any() else 1.0
    return replace(
        bounds.with_k(k, Limit.UNTRADABLE),
        allowed=allowed,
        required=required,
        lower=np.where(fixed, bounds.held, lower),
        upper=np.where(fixed, bounds.held, bounds.upper),
        sector_low=bounds.sector_low - (1 - reachable) * shortfall,
        sector_high=np.maximum(bounds.sector_high, in_sector),
    )


def _affordable(bounds: Bounds, smallest_orders: np.ndarray, index_weights: np.ndarray) -> Bounds:
    """Rule out the stocks whose smallest order would be too large a position. If too few are left, hold fewer."""
    owned = (bounds.held > 0) | bounds.required
    fewest = max(math.ceil(1 / bounds.max_weight - SLACK), int(bounds.required.sum()))
    for k in range(bounds.k, fewest - 1, -1):
        largest = np.maximum(1 / k, _DEAR_SHARE * index_weights).clip(max=bounds.upper)
        allowed = bounds.allowed & (owned | (smallest_orders <= largest))
        if allowed.sum() >= k:
            first_purchase = np.maximum(bounds.lower, smallest_orders.clip(max=largest))
            # A holding cannot be trimmed to part of a share, or by less than the smallest order. It can be closed.
            least_left = np.maximum(bounds.lower, np.minimum(bounds.held, smallest_orders).clip(max=bounds.upper))
            lower = np.where(bounds.held > 0, least_left, first_purchase)
            return replace(bounds.with_k(k, Limit.AFFORDABLE), allowed=allowed, lower=lower)
    return replace(bounds, relaxed=bounds.relaxed | {Limit.AFFORDABLE: Limit.CONSTRAINTS})


def _by_company(bounds: Bounds, companies: np.ndarray) -> Bounds:
    """Note the companies with several classes, and rule out the classes that `max_weight` leaves no room for."""
    allowed, share_classes = bounds.allowed.copy(), []
    for company in np.flatnonzero(np.bincount(companies[allowed]) > 1):
        classes = np.flatnonzero((companies == company) & allowed)
        classes = classes[np.lexsort((-bounds.held[classes], ~bounds.required[classes]))]
        fits = np.cumsum(bounds.lower[classes]) <= bounds.max_weight + SLACK
        allowed[classes] = fits | bounds.required[classes]
        share_classes.append(classes)
    bounds = replace(bounds, allowed=allowed, share_classes=tuple(share_classes))
    return bounds.with_k(min(bounds.k, allowed.sum()), Limit.CONSTRAINTS)
