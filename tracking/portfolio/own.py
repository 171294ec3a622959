"""What a user's function and a user's regressor share: the data handed over, the errors, and room for the limits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.common import InputError, label
from tracking.portfolio.bounds import allowed_stocks, untradable
from tracking.portfolio.constraints import fewest_allowed
from tracking.portfolio.limits import Limit
from tracking.portfolio.methods import Method
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window


class Unusable(Exception):
    """What is wrong with a method's answer, and the fix. `blamed_on` adds the method and the date."""


@contextmanager
def blamed_on(method: Method, window: Window) -> Iterator[None]:
    subject = f"On {label(window.date)} the method {method.label!r}"
    try:
        yield
    except Unusable as fault:
        raise InputError(f"{subject} {fault}", "methods") from None
    except MemoryError:  # This is the machine's fault, not the method's.
        raise
    except Exception as error:
        how = "Check its settings" if hasattr(method.own, "fit") else "Correct the function"
        raise InputError(
            f"{subject} raised {type(error).__name__}: {str(error).rstrip('.')}. {how}: it is called with a DataFrame "
            "of stock returns, a Series of index returns and, if it is a function, n_stocks.",
            "methods",
        ) from error


def candidates(window: Window, policy: Policy) -> np.ndarray:
    """The positions of the stocks that a user's method may pick."""
    return np.flatnonzero(allowed_stocks(window, policy) & window.eligible)


def training_data(window: Window, columns: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    """The returns of these stocks and of the index. They share no memory with the window or the market."""
    dates = pd.Index(window.dates, name="date", copy=True)
    tickers = pd.Index(window.tickers[columns].tolist(), name="ticker")
    stocks = pd.DataFrame(window.stocks[:, columns], dates, tickers, copy=True)
    return stocks, pd.Series(window.index, dates, name="index", copy=True)


@dataclass(frozen=True, eq=False)
class Picks:
    """What a user's method answered for one window. It can be pickled, which the method itself may not be.

    It holds the stocks that were picked, even if they are fewer than K, and more only if the limits need them.
    """

    window: Window
    policy: Policy
    weights: np.ndarray  # (p,)
    strategy: Callable[[np.ndarray, Window, Policy], Decide]  # This holds the weights to a policy.

    def __call__(self, start: Start) -> Target | None:
        window, policy = self.window, self.policy
        picked = (self.weights != 0) | window.among(policy.constraints.include)
        wanted = np.where(untradable(window, policy), start.weights != 0, picked)
        size = max(int(wanted.sum()), fewest_allowed(policy.constraints))
        if size < policy.n_stocks:
            target = self.strategy(self.weights, window, replace(policy, n_stocks=size))(start)
            if target and not target.relaxed.keys() & {Limit.AFFORDABLE, Limit.MAX_TURNOVER}:
                return target
        return self.strategy(self.weights, window, policy)(start)
