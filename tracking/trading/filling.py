"""Orders are filled later than the prices that they were worked out from, so each gets a limit price."""

import math

from tracking.trading.basket import tick_digits

_TICK_DUST = 1e-6


def limit_price(price: float, margin: float, is_purchase: bool) -> float:
    """Rounded towards the price, so that it stays within the margin."""
    ticks = 10 ** tick_digits(price)
    if is_purchase:
        return math.floor(price * (1 + margin) * ticks + _TICK_DUST) / ticks

    return math.ceil(price * (1 - margin) * ticks - _TICK_DUST) / ticks
