"""Where a portfolio's risk comes from."""

import numpy as np
import pandas as pd

from tracking.risk.model import Risk


def by_stock(risk: Risk, tickers: np.ndarray, weights: pd.Series) -> pd.DataFrame:
    """By ticker, held or not: weight, index_weight and te_share, which sums to 1. The largest share comes first."""
    own = weights.reindex(tickers, fill_value=0.0).to_numpy()
    parts = risk.contributions(own)
    shares = parts / parts.sum() if parts.sum() > 0 else risk.index_weights
    table = pd.DataFrame({"weight": own, "index_weight": risk.index_weights, "te_share": shares}, tickers)
    return table.rename_axis("ticker").sort_values("te_share", ascending=False, kind="stable")


def by_sector(stocks: pd.DataFrame, sectors: pd.Series, index_sectors: dict[str, float]) -> pd.DataFrame:
    """The same by sector, and each one's tilt: its weight less the index's. The largest in the index comes first."""
    own = stocks.groupby(sectors).sum()
    table = pd.DataFrame({"weight": own["weight"], "index_weight": pd.Series(index_sectors, dtype=float)}).fillna(0.0)
    table["tilt"] = table["weight"] - table["index_weight"]
    table["te_share"] = own["te_share"].reindex(table.index, fill_value=0.0)
    return table.rename_axis("sector").sort_values("index_weight", ascending=False, kind="stable")


def stand_ins(risk: Risk, held: np.ndarray) -> list[np.ndarray]:
    """For each held column, the index's other stocks that move more like it than like the rest, largest first."""
    absent = np.setdiff1d(np.flatnonzero(risk.index_weights > 0), held)
    absent = absent[np.argsort(-risk.index_weights[absent], kind="stable")]
    spread = np.sqrt(np.square(risk.loadings).sum(axis=1) + risk.specific).clip(min=np.finfo(float).tiny)
    scaled = risk.loadings / spread[:, None]
    correlations = scaled[absent] @ scaled[held].T
    nearest = np.where(correlations.max(axis=1) > 0, correlations.argmax(axis=1), -1)
    return [absent[nearest == place] for place in range(len(held))]


def largest_bets(stocks: pd.DataFrame, count: int) -> tuple[pd.Series, pd.Series]:
    """The largest overweights and underweights against the index."""
    active = stocks["weight"] - stocks["index_weight"]
    return active[active > 0].nlargest(count), active[active < 0].nsmallest(count)
