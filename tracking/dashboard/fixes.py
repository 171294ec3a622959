"""The button beside a notice on Build, which leads to whatever would settle it."""

from dash import html

from tracking.common import Notice
from tracking.dashboard.fields import FIELDS, controls

_NEW_PRICES = "Get today's prices", "#to-data"
_ADD_A_FILE = "Add a file", "#holdings-drop input"
_WHAT_WAS_READ = "See what was read", "#account-reading ul"
_BRACKET = "Choose your bracket", "#bracket"
_GAINS = "Limit the gains", "#max_gains"
_CHECKLIST = "Get the checklist", "#save-checklist"

# By a notice's code: the button's words, and the element that it shows and clicks.
_FIXES = {
    **dict.fromkeys(("old_prices", "incomplete_last_day", "price_jump", "new_tax_year"), _NEW_PRICES),
    **dict.fromkeys(("unknown_lots", "unknown_trades", "history_gaps", "unknown_gains"), _ADD_A_FILE),
    **dict.fromkeys(("tax_unknown", "may_have_split", "only_a_code", "lookalikes", "estimated_shares"), _ADD_A_FILE),
    **dict.fromkeys(("text", "values_disagree", "weights_scaled", "odd_costs", "currency_assumed"), _WHAT_WAS_READ),
    **dict.fromkeys(("no_bracket", "gains_without_tax"), _BRACKET),
    **dict.fromkeys(("moving_in", "over_gains_budget", "gradual_without_limit"), _GAINS),
    **dict.fromkeys(("name_the_lots", "sell_by_hand", "all_or_none"), _CHECKLIST),
    "amount_too_small": ("Use fractional shares", "#shares input[value=fractional]"),
    "saved_account": ("Open Accounts", "[role=tab][id$=-accounts]"),
    "high_costs": ("Hold fewer stocks", "#n_stocks"),
    "cash_against_shorts": ("Enter the amount", "#withdraw"),
}


def button(words: str, target: str) -> html.Button:
    """page.js follows it, with no help from the server."""
    return html.Button(words, className="fix", type="button", **{"data-fix": target})


def new_prices() -> html.Button:
    return button(*_NEW_PRICES)


def of(notice: Notice) -> html.Button | None:
    """There is none where only the user's broker can help."""
    (control,) = controls([notice.figures.get("setting", "")])
    if control in FIELDS:
        return button("Change it", f"#{control}")
    return button(*_FIXES[notice.code]) if notice.code in _FIXES else None
