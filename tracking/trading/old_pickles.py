"""Portfolios and orders that were pickled by a release with another design inside."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tracking.accounts.managed import Managed
from tracking.accounts.matching import Holding
from tracking.common import from_words, note
from tracking.data.companies import Companies
from tracking.data.securities import Security
from tracking.portfolio.methods import METHODS
from tracking.portfolio.own import Picks
from tracking.portfolio.policy import OWN, Policy
from tracking.portfolio.target import Target
from tracking.rebalance.result import Rebalance
from tracking.tax.ledger import Ledger
from tracking.tax.netting import Gains
from tracking.trading.forecast import Forecast
from tracking.trading.snapshot import Snapshot
from tracking.trading.track_record import Measurement, TrackRecord


def portfolio_state(old: dict[str, Any]) -> dict[str, Any]:
    """The portfolio keeps the target and the orders that it had."""
    decision = old.pop("_decision")
    planner, plan, settings = decision.planner, decision.plan, decision.planner.settings
    policy = Policy(
        method=settings.labelled[0] if settings.labelled else METHODS[settings.methods[0]],
        constraints=settings.constraints,
        terms=decision.terms,
        taxes=planner.tax and planner.tax.taxable.taxes,
        **{name: vars(settings).get(name, each.default) for name, each in OWN.items()},
    )
    policy = replace(policy, target_te=decision.target_te)
    managed = _managed(planner.managed)
    ledger = planner.tax and _ledger(planner.tax.taxable)
    answer = planner.picks and Picks(planner.window, policy, planner.picks.weights, planner.picks.strategy)
    market = decision.title, "", decision.simulated, decision.about
    snapshot = Snapshot(planner.window, policy, managed, planner.prices.to_dict(), ledger, answer, *market)

    policy = snapshot.possible(policy, decision.amount)
    before = snapshot.positions(policy, decision.amount)
    trades = plan.trades.reindex(before.tickers).to_numpy() if plan else np.zeros(len(before.tickers))
    result = Rebalance(planner.window, policy, before, Target(decision.target.columns, decision.target.weights), trades)
    inside = {"_snapshot": snapshot, "_result": result, "_record": _record(decision.outlook)}
    return _with_notices(old) | inside | {"_amount": decision.amount, "_amount_given": not decision.meant}


def orders_state(old: dict[str, Any]) -> dict[str, Any]:
    expected = old.pop("_expectation")
    forecast = partial(_record(expected.outlook).forecast, expected.target, expected.rounded) if expected else Forecast
    return _with_notices(old) | {"_forecast": forecast}


def _with_notices(old: dict[str, Any]) -> dict[str, Any]:
    notices = from_words(old.pop("warnings"))
    return old | {"notices": notices}


def _record(outlook: Any) -> TrackRecord:
    planner, measured = outlook.planner, outlook.record
    record = TrackRecord(None, None, planner.window, len(planner.managed.values) > 0)
    basis = note("text", text=measured.basis)
    vars(record)["measurement"] = Measurement(measured.forecast, basis, measured.variance, outlook.fresh_variance)
    return record


def _managed(old: Any) -> Managed:
    """Its fields were pandas tables."""
    sales = (
        Holding(name, shares, value, np.nan, None, kind, Security(name))
        for name, shares, value, kind in old.sales.itertuples()
    )
    return replace(
        old,
        values=old.values.to_dict(),
        shares=old.shares.to_dict(),
        set_aside={name: (value, reason) for name, value, reason in old.set_aside.itertuples()},
        sales=tuple(replace(each, kind=each.kind if isinstance(each.kind, str) else None) for each in sales),
        reading=from_words(old.reading),
    )


def _ledger(taxable: Any) -> Ledger:
    companies = Companies.__new__(Companies)
    vars(companies).update(vars(taxable.owner))
    gains = defaultdict(Gains, {year: Gains.of(gain, term=None) for year, gain in taxable.earlier_gains.items()})
    unseen = {"unseen_gains": gains, "unseen_losses": taxable._earlier_losses}
    vars(taxable.ledger).update(unseen, company_of=companies, first_year=0)
    return taxable.ledger
