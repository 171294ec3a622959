"""Which notices come first, where there is room for only a few."""

from collections.abc import Iterable

from tracking.common import Notice

MOST_TO_CHECK = 3

_MOST_URGENT = (
    # The orders may be wrong altogether.
    "old_prices",
    "saved_account",
    "orders_pending",
    "old_statement",
    "text",
    "values_disagree",
    "may_have_split",
    "price_jump",
    "lookalikes",
    "only_a_code",
    "needs_deposit",
    "takes_money_out",
    # They may cost more tax than the user expects.
    "wash_sale",
    "over_gains_budget",
    "no_bracket",
    "gradual_without_limit",
    "gains_without_tax",
    "tax_unknown",
    "unknown_lots",
    "moving_in",
)
_RANKS = {code: rank for rank, code in enumerate(_MOST_URGENT)}


def to_check(notices: Iterable[Notice]) -> list[Notice]:
    """Those that need action, each once, with the most urgent first."""
    to_act_on = dict.fromkeys(each for each in notices if each.level == "act")
    return sorted(to_act_on, key=lambda each: _RANKS.get(each.code, len(_RANKS)))
