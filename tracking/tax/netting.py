"""A year's tax: gains and losses are netted, and what is left of a loss is carried forward."""

from dataclasses import dataclass

INCOME_OFFSET = 3_000.0  # This much of a year's net loss counts against other income.


@dataclass(frozen=True)
class Gains:
    """Net gains of each term. A loss is negative."""

    short: float = 0.0
    long: float = 0.0

    @classmethod
    def of(cls, gain: float, term: str | None) -> "Gains":
        """A gain or loss of unknown term counts as long-term, so that it never lowers a bill by more than it may."""
        return cls(short=gain) if term == "short" else cls(long=gain)

    def __add__(self, other: "Gains") -> "Gains":
        return Gains(self.short + other.short, self.long + other.long)

    @property
    def total(self) -> float:
        return self.short + self.long


def netted(gains: Gains) -> tuple[Gains, Gains]:
    """From a year's net gains: what is taxed, and the losses that are carried forward.

    A negative taxed amount is the loss that counts against other income, and so is worth the short-term rate.
    """
    if gains.short * gains.long < 0:
        gains = Gains.of(gains.total, "short" if abs(gains.short) > abs(gains.long) else "long")
    if gains.total >= 0:
        return gains, Gains()
    from_short = min(-gains.short, INCOME_OFFSET)
    from_long = min(-gains.long, INCOME_OFFSET - from_short)
    return Gains(short=-(from_short + from_long)), gains + Gains(from_short, from_long)
