"""Money that goes into an account or out of it."""

from tracking.accounts.managed import Managed
from tracking.common import CENT, MOST_MONEY, InputError, dollars, require_between


def money_managed(managed: Managed, amount: float | None, deposit: float, withdraw: float) -> float | None:
    """What the managed part of the account is to be worth, if that is known."""
    require_between("withdraw", withdraw, 0, MOST_MONEY)
    if amount is not None:
        require_between("amount", amount, CENT, MOST_MONEY)
    if not deposit and not withdraw:
        if amount is None and managed.in_money and managed.worth >= CENT:
            return managed.worth
        return None if amount is None else float(amount)

    option = "withdraw" if withdraw else "deposit"
    if amount is not None:
        raise InputError(f"`amount` is the whole account afterwards, so `{option}` adds nothing. Give one.", option)
    if not managed.in_money:
        raise InputError(f"`{option}` needs holdings in shares or money, not weights. Give `amount`.", option)
    after = managed.worth + deposit - withdraw
    if withdraw and managed.borrowed and after < managed.borrowed:
        raise InputError(
            f"Taking out {dollars(withdraw)} would leave less than the {dollars(managed.borrowed)} that the account "
            "has borrowed. Take out less.",
            "withdraw",
        )
    if after < CENT:
        raise InputError(
            f"`withdraw` is {dollars(withdraw, cents=True)}, but the stocks and cash come to only "
            f"{dollars(managed.worth + deposit, cents=True)}. Take out less, or "
            "`sell` a fund too. To close the account, sell everything at the broker.",
            "withdraw",
        )
    return float(after)
