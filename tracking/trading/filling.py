"""Orders are filled later than the prices that they were worked out from: by when, and at which prices at worst."""

import math
from datetime import date, timedelta

import pandas as pd

from tracking.data.sessions import next_session
from tracking.trading.basket import tick_digits

_LOOKING_BACK = timedelta(days=90)  # With older prices than this, the user is studying the past and not trading.
_TICK_DUST = 1e-6


def last_fill_day(price_day: date) -> date:
    """The first trading day after today. Orders that are made in the evening or at a weekend are filled then."""
    today = pd.Timestamp.now().date()
    return next_session(max(today, price_day) if today - price_day <= _LOOKING_BACK else price_day)


def limit_price(price: float, margin: float, is_purchase: bool) -> float:
    """Rounded towards the price, so that it stays within the margin."""
    ticks = 10 ** tick_digits(price)
    if is_purchase:
        return math.floor(price * (1 + margin) * ticks + _TICK_DUST) / ticks

    return math.ceil(price * (1 - margin) * ticks - _TICK_DUST) / ticks
