"""The one error that users are meant to read."""

import re
from collections.abc import Mapping
from numbers import Integral, Real

CENT = 0.01
MOST_MONEY = 1e13  # Beyond this, floating point loses the cents.
_NAME = re.compile(r"`([a-z_]+)`")


class InputError(ValueError):
    """Bad input. The message names the cause and the fix.

    Args:
        message: A setting's name stands in backticks, so that a screen can show its label instead.
        option: The argument that would settle it, so that a form can show the message beside the right control.
        in_code: How to give that argument in Python and on the command line. A screen leaves this out.
    """

    def __init__(self, message: str, option: str | None = None, *, in_code: str = "") -> None:
        super().__init__(f"{with_names(message)} {in_code}".rstrip())
        self.option, self._message = option, message

    def on_screen(self, labels: Mapping[str, str]) -> str:
        """The message for a reader who has controls with these labels, and no arguments to pass."""
        return with_names(self._message, labels)

    def about(self, option: str) -> "InputError":
        """The same error, to be shown beside another control."""
        self.option = option
        return self


def with_names(text: str, labels: Mapping[str, str] | None = None) -> str:
    """The text with each name in backticks replaced by its label, or left as a plain name."""
    known = labels or {}
    return _NAME.sub(lambda name: f"“{known[name[1]]}”" if name[1] in known else name[1], text)


def require_whole(option: str, value: object, least: int) -> None:
    """Raise `InputError` unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"`{option}` is {value!r}. Use a whole number of at least {least}.", option)


def require_between(option: str, value: object, low: float, high: float, hint: str = "") -> None:
    """Raise `InputError` unless `value` is a number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"`{option}` is {value!r}. Use a number from {low:g} to {high:g}{hint}.", option)
