"""What a result has to tell its user, as data. The words for each code are in `reports/wording.py`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Notice:
    """One thing to know about a result. `str` gives it in words.

    Args:
        code: Which kind of notice it is. Codes stay the same between releases, but their words may change.
        level: "act" if the user should do or check something before trading, and otherwise "note".
        tickers: The holdings or stocks that it is about.
        figures: Its numbers, days and names, as plain values.
    """

    code: str
    level: Literal["act", "note"]
    tickers: tuple[str, ...] = ()
    figures: dict[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        from tracking.reports.wording import in_words

        return in_words(self)


def act(code: str, tickers: Iterable[str] = (), /, **figures: Any) -> Notice:
    return Notice(code, "act", tuple(tickers), figures)


def note(code: str, tickers: Iterable[str] = (), /, **figures: Any) -> Notice:
    return Notice(code, "note", tuple(tickers), figures)


def from_words(texts: Iterable[str]) -> tuple[Notice, ...]:
    """Notices of which an earlier release kept only the words."""
    return tuple(note("text", text=text) for text in texts)


def in_order(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, with those that need action first."""
    return tuple(sorted(dict.fromkeys(notices), key=lambda notice: notice.level != "act"))


class Warns:
    """Gives a result its `warnings`."""

    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices in words."""
        return tuple(map(str, self.notices))
