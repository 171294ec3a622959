"""What a user's function and a user's regressor share: the data handed over, the errors, and room for the limits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.common.errors import InputError
from tracking.common.words import label
from tracking.portfolio.bounds import allowed_stocks, rules_for, untradable
from tracking.portfolio.constraints import fewest_allowed
from tracking.portfolio.methods import Method
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Target
from tracking.portfolio.window import Window

_CAP_TOLERANCE = 1e-7


class Unusable(Exception):
    """What is wrong with a method's answer, and the fix. `blamed_on` adds the method and the date."""


@contextmanager
def blamed_on(method: Method, window: Window) -> Iterator[None]:
    subject = f"On {label(window.date)} the method {method.label!r}"
    try:
        yield
    except Unusable as fault:
        raise InputError(f"{subject} {fault}", "methods") from None
    except MemoryError:  # the machine's fault, not the method's
        raise
    except Exception as error:
        how = "Check its settings" if hasattr(method.own, "fit") else "Correct the function"
        raise InputError(
            f"{subject} raised {type(error).__name__}: {str(error).rstrip('.')}. {how}: it is called with a DataFrame "
            "of stock returns, a Series of index returns and, if it is a function, n_stocks.",
            "methods",
        ) from error


def candidates(window: Window, mandate: Mandate) -> np.ndarray:
    """The positions of the stocks that a user's method may pick."""
    return np.flatnonzero(allowed_stocks(window, mandate) & window.eligible)


def training_data(window: Window, columns: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    """The returns of these stocks and of the index. They share no memory with the window or the market."""
    dates = pd.Index(window.dates, name="date", copy=True)
    tickers = pd.Index(window.tickers[columns].tolist(), name="ticker")
    stocks = pd.DataFrame(window.stocks[:, columns], dates, tickers, copy=True)
    return stocks, pd.Series(window.index, dates, name="index", copy=True)


@dataclass(frozen=True, eq=False)
class Picks:
    """A user's method's answer for one window, as a decision. It pickles, which the method itself may not.

    It holds the stocks that were picked, even if they are fewer than K, and more only if the limits need them.
    """

    window: Window
    mandate: Mandate
    weights: np.ndarray  # (p,)
    strategy: Callable[[np.ndarray, Window, Mandate], Decide]  # holds them to a mandate

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.weights))

    def __call__(self, holdings: Holdings) -> Target:
        window, mandate = self.window, self.mandate
        picked = (self.weights != 0) | window.among(mandate.constraints.include)
        wanted = np.where(untradable(window, mandate), window.among(holdings.weights), picked)
        size = max(int(wanted.sum()), fewest_allowed(mandate.constraints))
        if size < mandate.n_stocks:
            with suppress(InputError):  # too few for the limits
                target = self.strategy(self.weights, window, replace(mandate, n_stocks=size))(holdings)
                if self._within_cap(target, holdings):
                    return target
        return self.strategy(self.weights, window, mandate)(holdings)

    def _within_cap(self, target: Target, holdings: Holdings) -> bool:
        if self.mandate.constraints.max_turnover is None:
            return True
        rules = rules_for(self.window, self.mandate, holdings)
        bought = (target.weights - rules.held[target.columns]).clip(min=0).sum()
        return bool(bought <= rules.max_turnover + _CAP_TOLERANCE)
