"""A factor model of the covariance of returns relative to the index: principal components plus specific risk."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dtrtri

from tracking.risk.index_weights import recency, relative_returns
from tracking.risk.model import Risk

# Chosen on averages over several markets, sizes of portfolio and start days (docs/methods.md).
_HALF_LIFE = 250  # days
_CLIP = 4.0  # Returns are clipped at this many robust standard deviations.
_FACTORS = 80
_STOCKS_A_FACTOR = 4  # There is at most one factor for this many stocks, since a small market supports fewer.
_NOISE_SHARE = 0.7  # Each eigenvalue is shrunk by this share of the largest that pure noise would give.
_SAMPLE_SHARE = 0.3  # This share of each sample eigenvalue is exempt from shrinkage.
_RECENT_HALF_LIFE = 60  # days
_RECENT_SHARE = 0.3  # Recent days get this weight in each stock's log variance.
_COMMON_SHARE = 0.1  # Each log variance is then shrunk this far toward the median stock's.
_POWER_STEPS = 4
_FLOOR = 0.2  # This scales the tracking variance left by errors in the index's weights.
_LEAST_SPECIFIC = 0.05  # At least this share of a stock's variance is specific risk.
_PRIOR_DAYS = 10  # A new listing's variance is shrunk toward a prior from its sector, worth up to this many days.
_NEW_LISTING = 1.5  # That prior is this many times the sector's typical variance.
_ROUNDED_WEIGHTS = 0.05  # even known weights are a little off, as if this share of the index were estimated
_TURBULENCE_HALF_LIFE = 8  # days
_DEPENDENT = 1e-12  # This share of the trace is added to a Gram matrix's diagonal, to keep it positive definite.
_TINY = 1e-20  # This avoids dividing by zero for a price that never moved.


def factor_risk(
    stocks: np.ndarray, index: np.ndarray, index_weights: np.ndarray, sector: np.ndarray, estimated: np.ndarray
) -> Risk:
    """`stocks` (days, p) may have gaps. `sector` (p,) has codes. `estimated` is the index weight that is not known."""
    days, p = stocks.shape
    priced = (~np.isnan(stocks)).astype(np.float32)
    relative, calming = relative_returns(stocks, index)
    day_weights = recency(days, _HALF_LIFE).astype(np.float32)
    deviation = np.float32(np.sqrt(np.pi / 2)) * np.abs(relative).sum(axis=0) / priced.sum(axis=0)
    in_sector = (sector == np.unique(sector)[:, None]).astype(np.float32)  # (s, p)

    clipped = relative.clip(-_CLIP * deviation, _CLIP * deviation)
    squares = clipped**2
    variances = _variances(squares, priced, day_weights, in_sector)
    lately = recency(days, _TURBULENCE_HALF_LIFE)
    scatter = squares @ (1 / variances).astype(np.float32) / calming**2
    turbulence = np.sqrt(lately @ scatter / (lately @ priced.sum(axis=1)))

    standard = clipped / np.sqrt(day_weights @ squares / (day_weights @ priced) + _TINY)
    if not priced.all():  # on days without a price, a stock moves as its sector does
        standard += (1 - priced) * ((standard @ in_sector.T / (priced @ in_sector.T).clip(min=1)) @ in_sector)
    standard *= np.sqrt(day_weights)[:, None]
    factors = _shrunk_factors(standard, float(day_weights @ day_weights))

    specific = (1 - (factors**2).sum(axis=0)).clip(min=_LEAST_SPECIFIC) * variances
    loadings = factors * np.sqrt(variances)
    floor = _FLOOR * (float(estimated) + _ROUNDED_WEIGHTS) * np.median(specific) * p / (p + days) ** 2
    centred = np.ascontiguousarray(loadings.T - loadings @ index_weights)
    return Risk(centred, specific, index_weights, float(floor), float(turbulence))


def _variances(squares: np.ndarray, priced: np.ndarray, day_weights: np.ndarray, in_sector: np.ndarray) -> np.ndarray:
    """Each stock's variance, shrunk toward its recent level, the median stock's and, if it is new, its sector's."""
    recent_weights = recency(len(squares), _RECENT_HALF_LIFE).astype(np.float32)
    usual, recent = (np.log(w @ squares / (w @ priced) + _TINY).astype(float) for w in (day_weights, recent_weights))
    logs = usual + _RECENT_SHARE * (recent - usual)
    logs += _COMMON_SHARE * (np.median(logs) - logs)
    seen = priced.sum(axis=0)
    prior = (in_sector @ (seen * logs) / (in_sector @ seen)) @ in_sector + np.log(_NEW_LISTING)
    unseen = _PRIOR_DAYS * (1 - seen / len(squares))
    return np.exp((seen * logs + unseen * prior) / (seen + unseen))


def _shrunk_factors(standard: np.ndarray, day_share: float) -> np.ndarray:
    """(m, p) the leading principal components, with their eigenvalues shrunk for sampling noise."""
    days, p = standard.shape
    count = min(_FACTORS, days // 2, max(p // _STOCKS_A_FACTOR, 1))
    # Subspace iteration from a fixed start. It finds the strong factors exactly, and the weak ones are mostly noise.
    span = _random_numbers(1 << (count * p).bit_length())[: count * p].reshape(count, p)
    for _ in range(_POWER_STEPS):
        span = _orthonormal(span @ standard.T) @ standard
    components = span.astype(float)
    strengths, rotation = np.linalg.eigh(components @ components.T)
    noise = _NOISE_SHARE * (1 + np.sqrt(p * day_share)) ** 2  # the Marchenko-Pastur edge
    kept = _SAMPLE_SHARE + (1 - _SAMPLE_SHARE) * (1 - noise / strengths.clip(min=noise))
    return (rotation * np.sqrt(kept)).T @ components


@lru_cache(maxsize=4)
def _random_numbers(count: int) -> np.ndarray:
    """Fixed normal draws. Callers round `count` up, so that windows of nearly the same size share them."""
    numbers = np.random.default_rng(0).standard_normal(count, dtype=np.float32)
    numbers.flags.writeable = False
    return numbers


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    exact = rows.astype(float)
    gram = exact @ exact.T
    gram.flat[:: len(gram) + 1] += _DEPENDENT * gram.trace() + _TINY  # The rows may be linearly dependent.
    inverse, _ = dtrtri(np.linalg.cholesky(gram), lower=True)
    return (inverse @ exact).astype(np.float32)
