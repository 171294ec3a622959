"""How closely each method tracks, on real data."""

from collections.abc import Iterator

import pandas as pd

import tracking
from benchmarks import reference
from benchmarks.measure import table, target
from tracking.portfolio.methods import METHODS

OFFSETS = (0, 4, 8, 12, 16)


def methods() -> None:
    market = reference.sp500()
    paper = tracking.backtest(market, list(METHODS), start="2016", end="2017", progress=False).summary
    traded = tracking.backtest(market, list(METHODS), traded=True, progress=False).summary
    table(
        "The paper's experiment: S&P 500, 2016 to 2017, paper mode",
        "Method | Test TE | Training TE | Invested | Turnover",
        (
            (METHODS[name].label, f"{r.test_te:.2%}", f"{r.train_te:.2%}", f"{r.invested:.0%}", f"{r.turnover:.0%}")
            for name, r in paper.iterrows()
        ),
    )
    table(
        "Traded: S&P 500, 2015 to 2020",
        "Method | Test TE | Pooled TE | Turnover | Costs a year",
        (
            (METHODS[name].label, f"{r.test_te:.2%}", f"{r.pooled_te:.2%}", f"{r.turnover:.1%}", f"{r.annual_cost:.2%}")
            for name, r in traded.iterrows()
        ),
    )
    steady, msp = traded.loc["msp-steady"], traded.loc["msp"]
    good = steady.test_te <= min(0.0305, 0.85 * msp.test_te) and steady.turnover <= 0.1
    print(f"\nMSP Steady at most 3.05%, 15% below MSP, and at most 10% turnover: {target('MSP Steady', good)}")


def averaged(market: tracking.Market, names: list[str], sizes: list[int], **options: float) -> pd.DataFrame:
    runs = (
        tracking.frontier(market, names, sizes, start=market.returns.index[offset], progress=False, **options)  # type: ignore[arg-type]
        for offset in OFFSETS
    )
    return pd.concat(runs).groupby(["n_stocks", "method"])[["test_te", "turnover"]].mean()


def markets() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, market in reference.markets().items():
            sizes = [k for k in (10, 20, 40) if k < market.returns.shape[1]]
            means = averaged(market, ["msp", "msp-steady"], sizes)
            for k in sizes:
                msp, steady = means.loc[k, "msp"], means.loc[k, "msp-steady"]
                gain = 1 - steady.test_te / msp.test_te
                met = target(f"{name} at {k}", gain >= (0 if name == "Hang Seng" else 0.1))
                pair = (f"{each.test_te:.2%}, {each.turnover:.0%}" for each in (msp, steady))
                yield name, k, *pair, f"{gain:.0%}", met

    title = f"TE and turnover, traded, averaged over {len(OFFSETS)} start days"
    table(title, "Market | K | MSP | MSP Steady | Lower by | Target", rows())


def steadiness() -> None:
    means = ((x, averaged(reference.sp500(), ["msp-steady"], [20], steadiness=x).iloc[0]) for x in (0, 0.1, 0.3, 1, 3))
    table(
        f"Steadiness: S&P 500, 2015 to 2020, averaged over {len(OFFSETS)} start days",
        "Steadiness | Test TE | Turnover",
        ((x, f"{mean.test_te:.2%}", f"{mean.turnover:.1%}") for x, mean in means),
    )
