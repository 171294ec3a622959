"""A mandate's limits, as arrays over the stocks of one window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking.common.errors import InputError
from tracking.common.words import label
from tracking.data.market import UNKNOWN_SECTOR
from tracking.portfolio.strategy import Holdings, Mandate
from tracking.portfolio.window import Window, among
from tracking.solvers.quadratic import SLACK

DEFAULT_FLOOR = 0.1  # of an equal weight: the smallest purchase, so that K holdings are really K
TINY_WEIGHT = 1e-6  # stands in for a min_weight of 0
_LEAST_SPREAD = 0.5  # of its share of K: the fewest stocks for the money that is free to be traded
_DEAR_SHARE = 1.5  # times its weight in the index, which one share may cost even if that is above an equal weight


@dataclass(frozen=True, eq=False)
class Rules:
    k: int
    allowed: np.ndarray  # (p,) may be held
    required: np.ndarray  # (p,) must be held
    lower: np.ndarray  # (p,) a held stock's least weight
    upper: np.ndarray  # (p,)
    sector: np.ndarray  # (p,) position in the next two; without a band, all stocks share one sector
    sector_low: np.ndarray
    sector_high: np.ndarray
    held: np.ndarray  # (p,) present weights. They sum to less than 1 if there is cash or a holding must be sold
    max_turnover: float  # the most that may be bought: the cap plus any cash; infinite at the first purchase
    max_weight: float = 1.0  # of a company
    share_classes: tuple[np.ndarray, ...] = ()  # the positions of each company that has several, if that matters

    def sector_sums(self, chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sector[chosen], values, minlength=len(self.sector_low))

    def bounds(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stock's least and most weight. Classes of one company share the room under `max_weight`."""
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

    def least_turnover(self, chosen: np.ndarray) -> float:
        """The least that must be bought for these stocks to meet the other limits; infinite if they cannot."""
        lower, upper = self.bounds(chosen)
        low = np.maximum(self.sector_low, self.sector_sums(chosen, lower))
        high = np.minimum(self.sector_high, self.sector_sums(chosen, upper))
        if (low > high + SLACK).any() or low.sum() > 1 + SLACK or high.sum() < 1 - SLACK:
            return np.inf
        held = self.held[chosen]
        weights = held.clip(lower, upper)
        sums = self.sector_sums(chosen, weights)
        for_stocks = (weights - held).clip(min=0).sum()
        for_sectors = (low - sums).clip(min=0).sum()
        for_budget = max(1 - sums.clip(low, high).sum(), 0)
        return float(for_stocks + for_sectors + for_budget)


def allowed_stocks(window: Window, mandate: Mandate) -> np.ndarray:
    """(p,) True for the stocks that may be picked. Raises if they are too few."""
    limits = mandate.constraints
    allowed = (window.buyable if mandate.any_size else window.eligible) & ~_excluded(window, mandate)
    if allowed.sum() < (1 if mandate.any_size else mandate.n_stocks):
        names = " and ".join(name for name in ("exclude", "exclude_sectors") if getattr(limits, name))
        raise InputError(
            f"On {label(window.date)} only {allowed.sum()} eligible stocks are left by {names}, fewer than the "
            f"{mandate.n_stocks} asked for. Exclude fewer, or hold fewer.",
            "exclude" if limits.exclude else "exclude_sectors",
        )
    return allowed


def untradable(window: Window, mandate: Mandate) -> np.ndarray:
    """(p,) True for the stocks that are neither bought nor sold."""
    return window.among(mandate.constraints.keep) | (window.frozen & mandate.traded)


def rules_for(window: Window, mandate: Mandate, holdings: Holdings) -> Rules:
    limits = mandate.constraints
    held = window.spread(holdings.weights)
    allowed = allowed_stocks(window, mandate)
    if mandate.traded:  # gaps in its past keep a stock from being picked, but are no reason to sell it
        allowed |= (held > 0) & window.member & ~_excluded(window, mandate)
    if limits.min_weight is None:  # a holding that has drifted below the default floor need not be topped up
        lower = np.where(held > 0, held, np.inf).clip(max=DEFAULT_FLOOR / mandate.n_stocks)
    else:
        lower = np.full(len(held), max(limits.min_weight, TINY_WEIGHT))
    max_weight = 1.0 if limits.max_weight is None else limits.max_weight
    cash = max(1 - sum(holdings.weights.values()), 0.0)
    capped = bool(holdings.weights) and limits.max_turnover is not None
    rules = Rules(
        min(mandate.n_stocks + holdings.extra_stocks, int(allowed.sum())),
        allowed,
        allowed & window.among(limits.include),
        lower,
        np.full(len(held), max_weight),
        *_sector_bands(window, mandate),
        held=held,
        max_turnover=(limits.max_turnover or 0.0) + cash if capped else np.inf,
        max_weight=max_weight,
    )
    rules = _without_wash_sales(rules, holdings, window)
    rules = _around_fixed(rules, untradable(window, mandate), window)
    if holdings.least_purchases:
        rules = _affordable(rules, window.spread(holdings.least_purchases), window.index_weights)
    return _by_company(rules, window.companies) if max_weight < 1 else rules


def _excluded(window: Window, mandate: Mandate) -> np.ndarray:
    limits = mandate.constraints
    excluded = window.among(limits.exclude)
    if limits.exclude_sectors:
        excluded |= among(window.sectors, [*limits.exclude_sectors, UNKNOWN_SECTOR]) & ~window.among(limits.include)
    return excluded


def _sector_bands(window: Window, mandate: Mandate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    limits = mandate.constraints
    if limits.sector_band is None:
        return np.zeros(len(window.tickers), dtype=np.int64), np.zeros(1), np.ones(1)
    names = sorted({*window.index_sectors, *window.sectors})
    sector = np.searchsorted(np.array(names, dtype=object), window.sectors)
    centre = np.array([window.index_sectors.get(name, 0.0) for name in names])
    exempt = np.isin(names, [*limits.exclude_sectors, UNKNOWN_SECTOR] if limits.exclude_sectors else [])
    low = np.where(exempt, 0.0, centre - limits.sector_band).clip(min=0)
    return sector, low, centre + limits.sector_band


def _without_wash_sales(rules: Rules, holdings: Holdings, window: Window) -> Rules:
    """Where a limit on a stock cannot be met otherwise, it stands."""
    if not (holdings.unbuyable or holdings.least_kept or holdings.unclosable):
        return rules
    unbuyable = window.among(holdings.unbuyable)
    required = rules.required | (rules.allowed & window.among(holdings.unclosable))
    allowed = required | (rules.allowed & ~(unbuyable & (rules.held < rules.lower)))
    upper = np.where(unbuyable, rules.held.clip(rules.lower, rules.upper), rules.upper)
    lower = np.maximum(rules.lower, window.spread(holdings.least_kept).clip(max=upper))
    k = min(max(rules.k, int(required.sum())), int(allowed.sum()))
    return replace(rules, k=k, allowed=allowed, required=required, lower=lower, upper=upper)


def _around_fixed(rules: Rules, untraded: np.ndarray, window: Window) -> Rules:
    """Holdings that cannot be traded stay as they are, and every other limit gives way to that."""
    if not untraded.any():
        return rules
    fixed = untraded & (rules.held > 0)
    free = 1 - rules.held[fixed].sum()
    if free < -SLACK:
        raise InputError(
            f"On {label(window.date)} the holdings that are kept or have no fresh price are worth more than the "
            "account would be. Take out less money, or keep fewer.",
            "withdraw",
        )
    allowed = (rules.allowed & ~untraded) | fixed
    required = (rules.required & ~untraded) | fixed
    if free <= SLACK:
        allowed = required = fixed
    needed = math.ceil(max(_LEAST_SPREAD * rules.k, 1 / rules.max_weight) * free - SLACK)
    k = int(min(max(rules.k, fixed.sum() + needed, required.sum()), allowed.sum()))
    floor = rules.lower[rules.held == 0].max(initial=0)
    if floor * (k - fixed.sum()) > free:  # too little is left for so many stocks
        k = int(max(fixed.sum() + max(needed, free // floor), required.sum()))
    most_floor = max(free, 0.0) / max(k - fixed.sum(), 1)
    lower = np.where(fixed, rules.held, rules.lower.clip(max=most_floor) if floor > most_floor else rules.lower)

    in_sector = rules.sector_sums(np.flatnonzero(fixed), rules.held[fixed])
    shortfall = (rules.sector_low - in_sector).clip(min=0)
    reachable = min(max(free, 0.0) / shortfall.sum(), 1.0) if shortfall.any() else 1.0
    return replace(
        rules,
        k=k,
        allowed=allowed,
        required=required,
        lower=lower,
        upper=np.where(fixed, rules.held, rules.upper),
        sector_low=rules.sector_low - (1 - reachable) * shortfall,
        sector_high=np.maximum(rules.sector_high, in_sector),
    )


def _affordable(rules: Rules, least: np.ndarray, index_weights: np.ndarray) -> Rules:
    """Without the stocks whose smallest order would be too large a position, and with fewer if too few are left."""
    owned = (rules.held > 0) | rules.required
    fewest = max(math.ceil(1 / rules.max_weight - SLACK), int(rules.required.sum()))
    for k in range(rules.k, fewest - 1, -1):
        largest = np.maximum(1 / k, _DEAR_SHARE * index_weights).clip(max=rules.upper)
        allowed = rules.allowed & (owned | (least <= largest))
        if allowed.sum() >= k:
            lower = np.where(rules.held > 0, rules.lower, np.maximum(rules.lower, least.clip(max=largest)))
            return replace(rules, k=k, allowed=allowed, lower=lower)
    return rules


def _by_company(rules: Rules, companies: np.ndarray) -> Rules:
    """Note the companies with several classes, and rule out the classes that `max_weight` leaves no room for."""
    allowed, share_classes = rules.allowed.copy(), []
    for company in np.flatnonzero(np.bincount(companies[allowed]) > 1):
        classes = np.flatnonzero((companies == company) & allowed)
        classes = classes[np.lexsort((-rules.held[classes], ~rules.required[classes]))]
        fits = np.cumsum(rules.lower[classes]) <= rules.max_weight + SLACK
        allowed[classes] = fits | rules.required[classes]
        share_classes.append(classes)
    return replace(rules, k=min(rules.k, int(allowed.sum())), allowed=allowed, share_classes=tuple(share_classes))
