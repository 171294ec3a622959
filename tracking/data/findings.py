"""What was noticed about the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """Something about the data that its user should know. Backtests repeat the serious ones."""

    kind: str
    message: str
    serious: bool = False
    tickers: tuple[str, ...] = ()  # If any are given, the finding applies only to results that hold one of them.
