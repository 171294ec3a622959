"""Running a method on a window."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from tracking.common import InputError, label
from tracking.portfolio.policy import Policy
from tracking.portfolio.regression import holding, pick
from tracking.portfolio.target import Decide
from tracking.portfolio.window import Window

_FLAT = 1e-12  # Returns that differ by less are the same but for rounding.


def study(window: Window, policy: Policy) -> Decide:
    """Let the policy's method study the window."""
    wanted = 1 if policy.method.any_size else policy.n_stocks
    if window.eligible.sum() < wanted:
        raise InputError(
            f"Only {window.eligible.sum()} stocks are eligible on {label(window.date)}, fewer than the "
            f"{wanted} asked for. The rest lack prices or are stale. Ask for fewer, or start later.",
            "n_stocks",
        )
    if np.ptp(window.index) < _FLAT:
        raise InputError(
            f"The index is flat over the training days to {label(window.date)}, so there is nothing to track. "
            "Check the index's column, or leave those dates out.",
            "index",
        )
    code = resolve_name(policy.method.code)
    if policy.method.is_own:
        return code(policy.method, window, without_own_code(policy))
    if isinstance(code, type):  # It is a sparse regressor.
        coefficients, search = pick(code, window, policy)
        return holding(coefficients, window, policy, search)
    return code(window, policy)


def without_own_code(policy: Policy) -> Policy:
    """A policy that can be pickled. A user's code may be a lambda, which cannot."""
    return replace(policy, method=replace(policy.method, own=None))
