"""From checked inputs to a Portfolio."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.accounts.managed import Managed, last_prices
from tracking.common.errors import InputError
from tracking.common.progress import Progress
from tracking.common.words import label, some
from tracking.data.market import Market
from tracking.engine.caveats import data_caveats, fund_caveats
from tracking.engine.simulation import sold_share
from tracking.engine.threads import single_threaded_blas
from tracking.engine.walk import CAP_TOLERANCE, study
from tracking.portfolio.bounds import allowed_stocks, untradable
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.own import Picks
from tracking.portfolio.policy import Settings
from tracking.portfolio.strategy import Holdings, Target
from tracking.portfolio.terms import Terms
from tracking.portfolio.window import Window, Windows
from tracking.rebalance.step import Planner
from tracking.reports.backtest_text import weights_source
from tracking.risk.cache import Cache
from tracking.trading.decision import Decision, on_amount
from tracking.trading.portfolio import Portfolio
from tracking.trading.statement import over_cap
from tracking.trading.taxation import Taxation
from tracking.trading.track_record import Outlook

_TIED_DOWN = 1.25  # modelled tracking error against that of a fresh portfolio, from which it gets a warning
_MOVING_IN = 1.25  # times as many holdings as the portfolio has


@dataclass(frozen=True, eq=False)
class Today:
    """All that a build is given, but for the settings."""

    market: Market
    dated_market: Market  # the same, with a fund file of the last few days counted as known
    managed: Managed
    money: float | None  # what the managed part is to be worth
    stated: bool  # whether the user gave that as an amount
    terms: Terms
    tax: Taxation | None
    warnings: tuple[str, ...]
    progress: Progress
    cache: Cache | None

    def portfolio(self, settings: Settings) -> Portfolio:
        market, managed, money = self.market, self.managed, self.money
        windows = Windows(self.dated_market, settings.train, self.cache, settings.constraints.keep)
        decision = self._decided(windows, settings)
        planner, plan, window = decision.planner, decision.plan, decision.planner.window
        weights = pd.Series(decision.target.by_ticker(window), name="weight").rename_axis("ticker")
        held = (planner.values(money) / (money or 1.0)).to_dict()
        sold = sold_share(held, weights.to_dict()) / max(sum(held.values()), 1.0) if held else np.nan

        ratio = np.sqrt(decision.expectation(plan).rounded / decision.outlook.fresh_variance)
        warnings = [*self.warnings, *data_caveats(market, [windows.coverage(len(market.returns))]), *managed.warnings]
        warnings += _on_target(planner, decision.target, held, ratio, ordered=plan is not None)
        if self.stated and money is not None and (money < managed.worth or len(managed.set_aside)):
            warnings += on_amount(planner, money)
        if plan:
            sold = decision.orders(plan.amount, self.terms).turnover
            warnings += over_cap(planner, plan)
        warnings += fund_caveats(self.dated_market, settings.constraints, window.date)
        source = weights_source(pd.Series([window.known.weights.sum() if window.known else np.nan]))
        return Portfolio(
            weights,
            settings.methods[0],
            window.date,
            sold,
            tuple(warnings),
            managed.set_aside,
            (*managed.reading, source),
            decision,
        )

    def _decided(self, windows: Windows, settings: Settings) -> Decision:
        market, money, terms = self.market, self.money, self.terms
        with single_threaded_blas():
            window, (decide,) = study(windows, len(market.returns), [settings])
            _require_included(window, settings.constraints, self.managed)
            prices = last_prices(market, pd.Index(window.tickers).union(self.managed.values.index))
            picks = decide if settings.runs_own_code else None
            planner = Planner(window, settings, self.managed, prices.rename_axis("ticker"), self.tax, picks)
            target, plan = planner.target(decide, money, terms), None
            if money is not None and not planner.unpriced(target):
                plan = planner.planned(decide, target, money, terms)
                target = plan.target
            from_cash = money is None and self.managed.values.empty
            fresh = target if from_cash else decide(Holdings())
            variance = planner.variance(pd.Series(fresh.by_ticker(window)))
        outlook = Outlook(market, planner, variance, self.progress, self.cache)
        about = market.about(window.tickers[target.columns])
        return Decision(
            planner, target, outlook, money, not self.stated, terms, plan, market.title, market.simulated, about
        )


def _require_included(window: Window, limits: Constraints, managed: Managed) -> None:
    available = {*window.tickers[window.buyable], *managed.values.index.intersection(window.tickers)}
    if absent := [ticker for ticker in limits.include if ticker not in available]:
        raise InputError(
            f"include names {some(absent)}, not eligible on {label(window.date)}: a stock must be a member, with "
            "a fresh price and 95% of its training returns. Leave it out.",
            "include",
        )


def _on_target(planner: Planner, target: Target, held: dict[str, float], ratio: float, ordered: bool) -> list[str]:
    window, settings, warnings = planner.window, planner.settings, []
    limits, day, weights = settings.constraints, label(window.date), target.by_ticker(window)
    if frozen := [ticker for ticker in window.tickers[window.frozen] if ticker in held]:
        warnings.append(f"Frozen, so neither bought nor sold, as they have no fresh price on {day}: {some(frozen)}.")
    members = set(window.tickers[window.member])
    if gone := [ticker for ticker in held if ticker not in members and ticker not in weights]:
        warnings.append(f"Sold, as they are not members of the index on {day}: {some(gone)}.")
    fixed = untradable(window, planner.mandate)[target.columns].any()
    budgeted = planner.tax is not None and planner.tax.taxable.taxes.max_gains is not None
    if planner.tax and len(weights) > settings.n_stocks:
        brakes = "max_gains and the rules on wash sales" if budgeted else "the rules on wash sales"
        warnings.append(
            f"{len(weights) - settings.n_stocks} holdings remain beyond the {settings.n_stocks} asked for. They go as "
            f"{brakes} allow."
        )
    elif len(weights) != settings.n_stocks:
        cause = "of the holdings that cannot be traded" if fixed else "the amount is too small for more on these terms"
        if len(weights) == allowed_stocks(window, planner.mandate).sum() and not fixed:
            cause = "no more are eligible"
        elif isinstance(planner.picks, Picks) and planner.picks.count <= len(weights) < settings.n_stocks:
            cause = f"{planner.method.label} chose {planner.picks.count}"
        elif budgeted and len(weights) == len(held) < settings.n_stocks:
            cause = "paying for more would take gains beyond max_gains"
        warnings.append(f"The portfolio holds {len(weights)} instead of {settings.n_stocks} stocks, because {cause}.")
    if planner.tax and not budgeted and len(held) > _MOVING_IN * len(weights):
        warnings.append(
            f"This goes from {len(held)} holdings to {len(weights)} in a day. To spread the tax over years, set "
            "max_gains; tax_tradeoff() shows what each budget buys."
        )
    replaced = sold_share(held, weights) - max(sum(held.values()) - 1, 0.0)
    if not ordered and limits.max_turnover is not None and replaced > limits.max_turnover + CAP_TOLERANCE:
        warnings.append(
            f"Forced sales take turnover to {replaced:.1%}, over the cap of {limits.max_turnover:.1%}. No less would "
            "reach the number of stocks and the other limits."
        )
    if planner.tax and planner.tax.least_tax and planner.steered:
        warnings.append(
            "The money is raised at the least tax, even where that tracks worse. To pay more for closer tracking, set "
            "max_gains; tax_tradeoff() shows what each budget buys."
        )
    elif ratio > _TIED_DOWN:
        cause = "Staying near the present holdings" if held else "Holding only what this amount buys in whole shares"
        fix = "Keep fewer, or allow more trading," if held else "Use fractional shares"
        if held and planner.tax:
            fix = "Raise max_gains, or lower harvest," if budgeted else "Lower harvest, or wait out the wash sales,"
        warnings.append(f"{cause} makes the tracking error well above a fresh portfolio's. {fix} to close the gap.")
    return warnings
