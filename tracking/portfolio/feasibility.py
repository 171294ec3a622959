"""Finding a set of stocks that can meet the limits, or naming the limits that clash."""

from dataclasses import replace

import numpy as np

from tracking.common import InputError, label
from tracking.data.market import UNKNOWN_SECTOR
from tracking.portfolio.bounds import Bounds, bounds_for
from tracking.portfolio.limits import Limit
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.window import Window

_KEEP_BONUS = 1e-5  # This breaks ties in favour of keeping a stock.
_MAGNIFY = 1e4  # Weights are scaled up by this, so that the solver's tolerance is negligible beside them.
_NO_LIMIT = {"include": (), "exclude": (), "exclude_sectors": (), "min_weight": 0, "max_weight": 1}


def nearest_set(bounds: Bounds, preferred: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The least change to the `preferred` weights (p,) that meets every limit but the turnover cap, or None.

    Returns the stocks to keep, and how many new ones each sector needs. New stocks of one sector are alike as far
    as the limits go, so the integer programme stays small however many stocks there are.
    """
    from scipy.optimize import LinearConstraint, milp

    named = bounds.required | (preferred > 0) | (bounds.held > 0)
    for classes in bounds.share_classes:
        named[classes] = True
    pool = np.flatnonzero(bounds.allowed & named)
    n, s = len(pool), len(bounds.sector_low)
    outside = np.setdiff1d(np.flatnonzero(bounds.allowed), pool)
    # An item is a stock of the pool or a sector's new stocks. Each has a weight, a count and a purchase.
    sector = np.concatenate([bounds.sector[pool], np.arange(s)])
    lower = np.concatenate([bounds.lower[pool], np.full(s, bounds.lower[outside].max(initial=0))])
    upper = np.concatenate([bounds.upper[pool], np.full(s, bounds.upper[outside].min(initial=1))])
    one, none, ones, zeros = np.eye(n + s), np.zeros((n + s, n + s)), np.ones(n + s), np.zeros(n + s)
    in_sector = (sector == np.arange(s)[:, None]).astype(float)
    big = _MAGNIFY
    constraints = [
        LinearConstraint(np.hstack([ones, zeros, zeros]), big, big),
        LinearConstraint(np.hstack([zeros, ones, zeros]), bounds.k, bounds.k),
        LinearConstraint(np.hstack([one, -big * lower * one, none]), lb=0),
        LinearConstraint(np.hstack([one, -big * upper * one, none]), ub=0),
        LinearConstraint(np.hstack([one, none, -one]), ub=big * np.pad(preferred[pool], (0, s))),
        LinearConstraint(
            np.pad(in_sector, ((0, 0), (0, 2 * (n + s)))), big * bounds.sector_low, big * bounds.sector_high
        ),
    ]
    for classes in bounds.share_classes:
        of_company = np.pad(np.isin(pool, classes), (0, s + 2 * (n + s))).astype(float)
        untradable = bounds.lower[classes][bounds.required[classes]].sum()
        constraints.append(LinearConstraint(of_company, ub=big * max(bounds.max_weight, untradable)))
    most = np.concatenate([np.ones(n), bounds.sector_sums(outside, np.ones(len(outside)))])
    result = milp(
        np.concatenate([zeros, -big * _KEEP_BONUS * np.pad(preferred[pool] > 0, (0, s)), ones]),
        constraints=constraints,
        options={"presolve": False},  # It gains nothing at this size, and can make HiGHS print.
        integrality=np.concatenate([zeros, ones, zeros]),
        bounds=(
            np.concatenate([zeros, np.pad(bounds.required[pool], (0, s)), zeros]),
            np.concatenate([big * ones, most, big * ones]),
        ),
    )
    if result.x is None:
        return None
    counts = np.round(result.x[n + s : 2 * (n + s)]).astype(int)
    return pool[counts[:n] > 0], counts[n:]


def can_be_met(window: Window, policy: Policy) -> bool:
    """Whether any K stocks, bought from cash, can meet the user's constraints."""
    bounds = bounds_for(window, policy, Start.in_cash(len(window.tickers)), [Limit.SMALLEST_POSITION])
    return nearest_set(bounds, bounds.held) is not None


def clash(window: Window, policy: Policy) -> InputError:
    """The error for limits that cannot be met. It names only those that are needed for the clash."""
    if policy.constraints.sector_band is None:  # Other clashes were caught when the policy was made.
        return InputError(
            f"On {label(window.date)} no {policy.n_stocks} stocks can meet `max_weight` and `min_weight`, given that "
            "share classes count as one company and that some holdings cannot be traded. Loosen them, or hold more "
            "stocks.",
            "max_weight",
        )
    limits = replace(policy.constraints, min_weight=policy.constraints.min_weight or 0)
    named = [f"`sector_band` ({limits.sector_band:.1%})"]
    for option, nothing in _NO_LIMIT.items():
        value = getattr(limits, option)
        if not value:
            continue
        looser = replace(limits, **{option: nothing})  # type: ignore[arg-type]
        if not can_be_met(window, replace(policy, constraints=looser)):
            limits = looser
        else:
            named.append(f"`{option}` ({value:.1%})" if isinstance(value, float) else f"`{option}`")
    band = limits.sector_band or 0.0
    needed = {sector for sector, weight in window.index_sectors.items() if weight > band}
    banned = sum(window.index_sectors.get(sector, 0.0) for sector in (*limits.exclude_sectors, UNKNOWN_SECTOR))
    if limits.exclude_sectors:
        detail = f" The other sectors must absorb the {banned:.1%} of the index that is excluded or of unknown sector."
    elif empty := sorted(needed - set(window.sectors)):
        detail = f" The index holds {', '.join(empty)}, where no stock is eligible."
    else:
        detail = f" The band needs stocks of {len(needed)} sectors." if len(needed) > policy.n_stocks else ""
    fix = "loosen the other limits" if len(named) > 1 else "hold more stocks"
    return InputError(
        f"On {label(window.date)} no {policy.n_stocks} stocks can meet {' together with '.join(named)}.{detail} "
        f"Raise `sector_band`, or {fix}.",
        "sector_band",
    )
