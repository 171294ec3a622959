"""The one error that users are meant to read."""

from numbers import Integral, Real

CENT = 0.01
MOST_MONEY = 1e13  # beyond this, floating point loses the cents


class InputError(ValueError):
    """Bad input. The message names the cause and the fix.

    `option` is the argument that would settle it, where there is one, so that a form can show the message
    beside the right control.
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


def require_whole(option: str, value: object, least: int) -> None:
    """Raise `InputError` unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} is {value!r}. Use a whole number of at least {least}.", option)


def require_between(option: str, value: object, low: float, high: float, hint: str = "") -> None:
    """Raise `InputError` unless `value` is a number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{option} is {value!r}. Use a number from {low:g} to {high:g}{hint}.", option)
