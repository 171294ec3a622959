"""The options that settle what a file leaves open."""

import codecs
from dataclasses import dataclass

from tracking.common import InputError, require_between

_CHOICES = {
    "kind": ("auto", "prices", "returns"),
    "dayfirst": (None, True, False),
    "decimal": (None, ".", ","),
    "percent": (None, True, False),
}


@dataclass(frozen=True)
class Options:
    """An option left as None is inferred from the file. `tracking.load` explains each."""

    kind: str = "auto"
    dayfirst: bool | None = None
    decimal: str | None = None
    percent: bool | None = None
    periods_per_year: float | None = None
    sheet: str | None = None
    encoding: str | None = None
    close: str | None = None

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            value = getattr(self, option)
            if value not in choices:
                raise InputError(f"{option} is {value!r}. Use one of {', '.join(map(repr, choices))}.", option)
        if self.periods_per_year is not None:
            require_between("periods_per_year", self.periods_per_year, 1, 366, ": 252 daily, 52 weekly, 12 monthly")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise InputError(f"There is no encoding {self.encoding!r}. Try utf-8 or cp1252.", "encoding") from None
