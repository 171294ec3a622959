"""The words of every notice, by its code.

A template names the notice's figures in braces, and settings in backticks. A list is cut short, and a dict reads as
"A (1.2%), B (0.4%)". A figure whose name is in `PHRASES` stands for one of the phrases there. `{amount:$}` is whole
dollars, and `{count:stock}` is "1 stock" or "2 stocks".
"""

from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Any

from tracking.common import Notice, dollars, plural, some
from tracking.common.errors import with_names

NO_ADVICE = "Tax figures are estimates under US federal rules at your rates. They are no tax advice."

_FORECAST = (
    "Expected tracking error: {expected:.2%} a year, with a {level:.0%} range of {low:.2%} to {high:.2%} {basis}"
)
_NOUNS = ("stock", "holding", "order", "period")
_SMALL_AMOUNT = 10  # Below this many dollars, the cents matter.

WORDS = {
    # These are about the data.
    "text": "{text}",  # A file's reader worded it, or an earlier release did.
    "data": "{text}",
    "incomplete_last_day": "{lacking:,} of {stocks:,} stocks have no price on {last}, so this is built on {day}, the "
    "last full day. Get the prices again for a later one.",
    "price_jump": "The price of {tickers} jumps on {day}, and may be wrong. No order is made at that price.",
    "old_prices": "These are old prices, of {day}. Orders at these prices are for illustration: do not send them. To "
    "trade, get today's prices and build again.",
    "survivorship": "Survivorship bias: at times the data has prices for only {share:.0%} of the index's members. "
    "Stocks that later vanished could not be picked, which flatters the results.",
    "fund_undated": "{fund} has no date that matches the prices, so its sector weights are used for every period.",
    "fund_starts_late": "{fund} starts later than {day}, so earlier rebalances use estimated sector weights.",
    "no_sector_never_picked": "No sector is known for {tickers}, so such stocks are never picked.",
    "no_sector_former": "No sector is known for the former members {tickers}, so a backtest does not exclude them.",
    "no_sector_in_band": "No sector is known for {tickers}, so for `sector_band` such stocks count as a sector of "
    "their own.",
    "unknown_ticker": "{setting} names {tickers}, which the data does not have{near}. Check the spelling.",
    "estimated_weights": "The index's weights are estimated from returns.",
    "known_weights": "The index's weights are known from a fund's holdings.",
    "partly_known_weights": "The index's weights are known from a fund's holdings. The data covers {covered:.0%} of "
    "the index.",
    # These are about the account.
    "taken_as_weights": "{account}, taken as weights: {count:stock}, and {cash:.1%} in cash.",
    "taken_as_shares": "{account}, taken as shares, at the prices of {day}: {count:stock} worth {stocks:$} and "
    "{cash:$} in cash, {total:$} in all.",
    "taken_as_money": "{account}, taken as amounts of money: {count:stock} worth {stocks:$} and {cash:$} in cash, "
    "{total:$} in all.",
    "weights_scaled": "The weights in {account} sum to {total:.4g}. They were scaled to 100%.",
    "set_aside": "Set aside, and neither traded nor counted as money to invest: {holdings}.",
    "splits_applied": "These have split since your file was exported, so their shares were multiplied: {ratios:g}.",
    "may_have_split": "{tickers} may have split since your file was exported, and is left alone. Add a fresh file of "
    "positions with their values, and lots of the same day.",
    "odd_costs": "The cost of {tickers} is far from its price on the day that it was bought. Check it, as the tax on "
    "this sale depends on it. A wash sale, a spin-off or a gift can explain it.",
    "repays": "{amount:$} that the account has borrowed is paid back before anything is bought.",
    "counted": "These count as part of the account, and the stocks are chosen to fill in around them: {holdings}.",
    "could_be_counted": "The data has no prices for {tickers}, so the stocks cannot fill in around them, and the "
    "tracking error leaves them out. To count them, get their prices: on the dashboard, or with "
    "`tracking fetch --holdings`.",
    "chosen_but_not_held": "{setting} names {tickers}, which the account does not hold.",
    "not_sold_gradually": "{tickers} cannot be sold gradually, as that needs its prices and its number of shares.",
    "no_room_to_sell": "Nothing of {tickers} is sold today, as the gain would be more than your losses and "
    "`max_gains` allow.",
    "waits_for_wash_sale": "Nothing of {tickers} is sold today. A recent or planned purchase of it, or of a fund of "
    "the same index, would stop you deducting the loss (a wash sale). Build again 31 days after that purchase.",
    "outweighed": "The stocks cannot make up for all that is in {tickers}. With any number of stocks, the tracking "
    "error would still be about {error:.1%} a year. To get nearer, sell some of that or add money.",
    "cash_against_shorts": "The broker may hold back some of the cash for what you have sold short. Enter that much "
    "under `withdraw`, so that it is not spent.",
    "lookalikes": "Not bought, because a holding that is set aside may be the same stock: {holdings}. If it is, "
    "correct its ticker in your file.",
    "only_a_code": "Your file gives {tickers} with no ticker or name, so the orders may buy a stock that you already "
    "hold. Add a column of tickers.",
    "cover_calls": "Not traded, as you have sold call options on them: {tickers}.",
    "currency_assumed": "The data does not say its currency. Its prices are taken to be in {currency}, like the "
    "account, so read each $ as {currency}.",
    "values_disagree": "The values in {account} are far from shares times the data's price for {tickers}. Check for "
    "old prices or a split before you trade.",
    "kept_but_not_held": "`keep` names {tickers}, which is not held, and so it is not bought.",
    "frozen": "Neither bought nor sold, as they have no fresh price on {day}: {tickers}.",
    "not_members": "Sold, as they are not members of the index on {day}: {tickers}.",
    "needs_deposit": "Your stocks and cash are worth {worth:$}, so this needs a deposit of {change:$}.",
    "takes_money_out": "The holdings are worth {worth:$}, so an account value of {amount:$} takes out "
    "{change:$}, which is {share:.0%} of them. To add money instead, use `deposit`.",
    # These are about limits that were not met.
    "breach": "The result breaks {setting}: {weights:.2%}. {remedy}",
    "sector_breach": "The result breaks {setting}. Against the index, it has {tilts:+.2%}. {remedy}",
    "over_turnover_cap": "Sales that cannot be avoided replace {turnover:.1%} of the account, over your limit of "
    "{cap:.1%}. No less would reach the number of stocks and the other limits.",
    "more_stocks": "The portfolio holds {difference:stock} beyond the {n_stocks} asked for, because {cause}.",
    "fewer_stocks": "The portfolio holds {count} instead of {n_stocks:stock}, because {cause}.",
    "dear_shares": "Your limits need stocks whose shares are expensive for an account of this size.",
    # These are about the orders.
    "balance": "Of {amount:$} at the prices of {day}: {stocks:$} in stocks, {cost:$} in costs and {cash:$} "
    "in cash left over.",
    "other_stocks": "The amount is too small to buy {tickers}, so the orders lead to other stocks.",
    "other_stocks_for_tax": "The tax depends on the amount, so the orders lead to other stocks than {tickers}.",
    "built_without_new_money": "The weights were chosen without this new money, and favour what is held. Build again "
    "with it.",
    "amount_too_small": "The amount is too small for {tickers}. Raise it, or use fractional shares.",
    "rounding": "Rounding to shares and leaving out small orders moves these weights from their target: {gaps:+.2%}.",
    "high_costs": "Costs and fees take {share:.1%} of the account. Fewer stocks would take less.",
    "idle_cash": "{share:.1%} of the account stays in cash, as no further order fits.",
    "estimated_shares": "The holdings give no shares for {tickers}, so those were estimated. Check each sale against "
    "the account.",
    "sold_at_file_price": "{tickers} is sold at the price in the account's file, which may be out of date.",
    "sell_by_hand": "The basket file takes only stocks and ETFs. Sell {tickers} by hand first: it pays for the rest.",
    # These are about tax.
    "no_tax_advice": NO_ADVICE,
    "unknown_lots": "Some lots (purchases) of {tickers} have no known cost or date. They are never sold to save tax, "
    "and a lot of unknown cost counts as all gain. Add your broker's file of open lots.",
    "lots_newer_than_prices": "Some lots of {tickers} were bought after {day}, the day of the prices, so these stocks "
    "are not sold to save tax.",
    "unknown_trades": "The account's recent trades are not known. Buying back what you sold at a loss in the last 30 "
    "days would put off that deduction (a wash sale). Add its history or its realised gains.",
    "orders_as_history": "Your earlier orders serve as the account's history. If you have sold anything else at a loss "
    "in the last 30 days, add the broker's history.",
    "history_gaps": "The account's history does not cover {days}. Buying back what was sold at a loss then would put "
    "off that deduction (a wash sale). Add a history of those days.",
    "unknown_gains": "Some of this year's sales have no known gain, so the tax bill and `max_gains` leave them out. "
    "Add a file of realised gains.",
    "new_tax_year": "These orders will be filled in {new}, but the tax figures are for {old}, the year of the prices. "
    "Build again with the first prices of {new}.",
    "untaxed": "This account is not taxed, so its sales cost no tax and its losses save none.",
    "untaxed_by_name": "By its name, {account} is a retirement or health account, so its sales cost no tax and its "
    "losses save none. If it is taxable, set `account_type`.",
    "gains_without_tax": "Tax is off, but these sales realise net gains of {net:$} ({short:$} short-term and {long:$} "
    "long-term) if the oldest lots go first. Turn on `taxes` to see the bill, and to lower it.",
    "no_bracket": "The tax is worked out at the top federal rates. Yours may well be lower.",
    "saved_account": "This account is saved as {name}. Get its orders on Accounts, which knows what you have sent and "
    "this year's gains. These orders know neither.",
    "gradual_without_limit": "With no `max_gains`, {tickers} is sold only as far as losses cover the gain. Set one to "
    "sell more each year.",
    "tax_unknown": "To see the tax on these sales, add your broker's file of lots, which says what each purchase cost.",
    "reinvesting": "Dividends of {tickers} seem to be reinvested. Turn that off at your broker: each reinvestment is "
    "a purchase, which can stop you deducting a loss (a wash sale).",
    "wash_sale": "These orders cause a wash sale of {tickers}: it is bought within 30 days of a sale at a loss, so "
    "the deduction is put off or lost.",
    "loss_may_be_washed": "These orders have to sell {tickers} at a loss. A purchase in your other accounts within 30 "
    "days, before or after, would stop you deducting it (a wash sale).",
    "over_gains_budget": "These orders take the year's net gains to {gains:$}, over `max_gains` of {budget:$}. Your "
    "limits, any money taken out and any sales that you chose come first.",
    "name_the_lots": "Tell the broker which lots (purchases) of {tickers} to sell. Otherwise it sells the oldest, and "
    "the tax will differ. The checklist names them, but a file for Interactive Brokers cannot.",
    "moving_in": "This goes from {held:holding} to {count} in a day, and realises {gains:$} of gains. To spread the "
    "tax over years, set `max_gains`.",
    "at_least_tax": "The money is raised at the least tax, even where that tracks worse. To pay more for closer "
    "tracking, set `max_gains`.",
    # These are about the book.
    "same_statement": "The book has this file already, as the statement of {day}. Nothing was changed.",
    "older_statement": "This is an older file, which the book has as the statement of {day}. Nothing was changed.",
    "undated_statement": "The file does not say which day it is of, so it was taken to be of {day}.",
    "still_pending": "It shows none of the orders of {day} yet, so they may still be filled.",
    "orders_pending": "No statement shows your {count:order} of {day} yet. Orders that were sent count as filled, and "
    "are not made again. Update the account to see what was filled.",
    "deposit_pending": "Your recorded orders already count on a deposit of {amount:$}. Any that you give now comes on "
    "top of it.",
    "withdrawal_pending": "Your recorded orders already raise {amount:$} to take out. Any withdrawal that you give now "
    "comes on top of it.",
    "not_withdrawn": "Earlier orders raised {amount:$} to take out, and the latest statement still has it. Unless you "
    "give it as a withdrawal again, it is invested.",
    "all_or_none": "Mark each sale of {names} as all-or-none, if your broker allows it. A sale that fills only in "
    "part would leave recent shares, which wash its loss.",
    "old_statement": "The latest statement is of {day}. Update the account before you trade, in case anything has "
    "changed since.",
    "open_questions": "The book could not explain {count} of this account's changes, and made a guess. Check it.",
    "inferred_lots": "Some lots have an estimated cost and date. Add your broker's file of lots to make them exact.",
    "may_be_deposit": "From {first} to {last}, the cash rose by about {amount:$} more than trades and dividends "
    "explain. It counts as a deposit. Was it one?",
    "may_be_withdrawal": "From {first} to {last}, the cash fell by about {amount:$} more than trades and costs "
    "explain. It counts as a withdrawal. Was it one?",
    "cash_unknown": "From {first} to {last}, something was traded whose price is not known, so a deposit or a "
    "withdrawal would not show. Was there one?",
    "shares_came": "From {first} to {last}, {shares:,.10g} shares of {tickers} came in, and nothing was paid for "
    "them. They count as a transfer. Were they one?",
    "shares_went": "From {first} to {last}, {shares:,.10g} shares of {tickers} went, and no money came in for them. "
    "They count as a transfer. Were they one?",
    # These are about a backtest or a sweep.
    "held_at_last_value": "Held at their last value until the next rebalance, once their prices stopped: {tickers}.",
    "carried_frozen": "Held at their last value and not traded, for lack of a fresh price: {tickers}.",
    "closed": "Taken as sold at their last price, after {count} {rows} without a new one: {tickers}.",
    "missed_moves": "Sold at their last price during a gap, so the results leave out their move across it: "
    "{moves:+.0%}.",
    "periods_over_turnover_cap": "Sales that could not be avoided took {method} over `max_turnover`, to as much as "
    "{turnover:.1%}, in {periods:period}.",
    "periods_with_breach": "{method} could not keep to {setting} in {periods:period}, because of stocks that could "
    "not be traded, or only in whole shares.",
    "periods_with_more_stocks": "{method} held over {n_stocks:stock} in {periods:period}, because {cause}.",
    "periods_with_fewer_stocks": "{method} held fewer than {n_stocks:stock} in {periods:period}, because {cause}.",
    "pooled": "Test periods of different lengths are compared on the tracking error of all their days together "
    "(pooled_te). An average over short periods (test_te) comes out too low.",
    "no_costs_on_paper": "Weights as fitted, as in the MSP paper, have no costs, so every cost gives the same "
    "figures. Run it with trading.",
    "not_converged": "{method} did not converge (settle on an answer) in {periods:period}, so its picks there are "
    "approximate.",
    "counted_in_doubt": "The account's returns may be wrong, as they rest on doubtful prices of {holdings}. Correct "
    "those prices, or use `set_aside`.",
    "lots_younger_than_backtest": "Lots of {tickers} are younger than the backtest, and count as bought on {day}.",
    "no_closes": "The data has no closes and dividends, so tax is worked out from adjusted prices. That puts off the "
    "tax on dividends, and hides some losses.",
    "some_without_closes": "The data has no closes and dividends for {tickers}, so tax is worked out from adjusted "
    "prices. That puts off the tax on dividends, and hides some losses.",
    "losses_disallowed": "{method} had {amount:$} of losses disallowed, {reason} wash sales of {tickers}.",
    "years_over_gains_budget": "{method} realised more gains than `max_gains` in {years}, {reason} those sales.",
    # These give the expected tracking error.
    "forecast": _FORECAST + ".",
    "raised_forecast": _FORECAST + ", and raised by {rise:.0%} for the present holdings or for whole shares.",
    "counted_forecast": _FORECAST + ", and is for the whole account, with the holdings that are counted.",
    "no_forecast": "There is no expected tracking error: {basis}.",
    "walk_basis": "for the next {test} {rows}. It comes from how the same settings did in the last {count:period}, "
    "adjusted for how much prices move today",
    "too_little_history": "measuring it takes {count} {rows} of data",
    "walk_fails": "the same settings fail in the recent past. {error}",
    # These say why a stock is held or traded.
    "index_weight": "{weight:.2%} of the index",
    "estimated_weight": "An estimated {weight:.2%} of the index",
    "stand_in": "Stands in for {tickers:2}",
    "weight_and_stand_in": "{weight:.2%} of the index; stands in for {tickers:2}",
    "balances": "Balances the other holdings",
    "new": "New. {role}",
    "included": "On your list of stocks to hold",
    "below_target": "Below its target: from {before:.2%} to {after:.2%}",
    "above_target": "Above its target: from {before:.2%} to {after:.2%}",
    "excluded": "On your excluded list",
    "sector_excluded": "In a sector that you avoid",
    "not_a_member": "Not a member of the index",
    "above_max_weight": "Above your largest weight of {percent:g}%",
    "above_sector_band": "{sector} is further above the index than you allow",
    "harvest": "Sold at a loss, to save tax",
    "not_chosen": "Not among the {count:stock} chosen",
    "raises_money": "Raises the money to take out",
    "fills_a_gap": "{weight:.2%} of the index, and your funds hold little of it",
    "held_through_funds": "You hold {weight:.2%} of your account in it through {tickers:2}",
    "gradual_sale": "Sold gradually, as far as your losses and your yearly limit on gains allow",
    "chosen_sale": "You chose to sell it",
}

PHRASES = {
    "cause": {  # Why the number of stocks is not K: the limit that it gave way to.
        "untradable": "of the holdings that cannot be traded",
        "eligible": "that is every stock that can be bought",
        "constraints": "`max_weight` leaves no room for more share classes",
        "wash_sales": "of the rules on wash sales",
        "affordable": "the amount is too small for more",
        "max_gains": "paying for more change would take gains beyond `max_gains`",
        "method": "the method chose that many",
    },
    "remedy": {
        "outranked": "A holding that you keep, or that has no fresh price, cannot be traded to meet it.",
        "rounding": "Raise the amount, or use fractional shares.",
    },
    "reason": {"forced": "as a limit or a delisting forced", "blind": "as it does not see the tax, and so made"},
}


def money(amount: float) -> str:
    """Whole dollars, unless the amount is so small that its cents matter."""
    return dollars(amount, cents=0 < round(abs(amount), 2) < _SMALL_AMOUNT)


class _Formatter(Formatter):
    def format_field(self, value: Any, form: str) -> str:
        if isinstance(value, dict):
            # Figures are cut short like a list, but text is not, since it explains each holding.
            return some((f"{name} ({each:{form}})" for name, each in value.items()), 6 if form else len(value))
        if isinstance(value, list | tuple) and form in _NOUNS:
            return f"{form if len(value) == 1 else form + 's'} {some(value)}"
        if isinstance(value, list | tuple):
            return some(value, int(form or 6))
        if form in _NOUNS:
            return plural(value, form)
        if form == "$":
            return money(value)
        return format(value, form)


def in_words(notice: Notice, labels: Mapping[str, str] | None = None) -> str:
    """With `labels`, settings go by those, as on a screen. Otherwise they go by their names in Python."""
    figures = dict(notice.figures)
    for name in figures.keys() & PHRASES.keys():
        figures[name] = with_names(PHRASES[name][figures[name]], labels)
    if "setting" in figures:
        figures["setting"] = with_names(f"`{figures['setting']}`", labels)
    return _Formatter().format(with_names(WORDS[notice.code], labels), tickers=notice.tickers, **figures)


def as_lines(notices: Iterable[Notice]) -> list[str]:
    """For a terminal."""
    return [f"{'Warning' if notice.level == 'act' else 'Note'}: {notice}" for notice in notices]
