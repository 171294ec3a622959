"""The federal brackets of 2026, so that a user need only know their income. docs/tax.md gives the source."""

from typing import NamedTuple

_SURTAX = 0.038  # The net investment income tax starts at an income of 200,000, or 250,000 on a joint return.


class Bracket(NamedTuple):
    short_rate: float
    long_rate: float  # Its own steps lie at other incomes, so this is the rate of most people in the bracket.
    incomes: str  # Taxable income on a single return, and on a joint one.


BRACKETS = {
    "10": Bracket(0.10, 0.0, "to $12,400 ($24,800 joint)"),
    "12": Bracket(0.12, 0.0, "to $50,400 ($100,800 joint)"),
    "22": Bracket(0.22, 0.15, "to $105,700 ($211,400 joint)"),
    "24": Bracket(0.24, 0.15, "to $201,775 ($403,550 joint)"),
    "32": Bracket(0.32 + _SURTAX, 0.15 + _SURTAX, "to $256,225 ($512,450 joint)"),
    "35": Bracket(0.35 + _SURTAX, 0.15 + _SURTAX, "to $640,600 ($768,700 joint)"),
    "37": Bracket(0.37 + _SURTAX, 0.20 + _SURTAX, "above those"),
}
