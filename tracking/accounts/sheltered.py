"""Telling from its name that an account is sheltered from tax, as an IRA or a 401(k) is."""

import re

_IRA_KINDS = "roth|traditional|trad|rollover|sep|simple|inherited|beneficiary|contributory"
_WORKPLACE = r"40[13] ?[kb]|457 ?(?:b|plan)"
_PLAN = re.compile(
    rf"\b({_WORKPLACE}|hsa|health savings|individual retirement|thrift savings|brokerage ?link"
    rf"|({_IRA_KINDS}) ira|roth contributory)\b"
)
_RUN_TOGETHER = re.compile(rf"(?i)\b({_IRA_KINDS}|solo)(?=(?:ira|{_WORKPLACE})\b)")
_DENIED = re.compile(rf"(?i)\b(non|not|not an?) ?(ira|hsa|roth|{_WORKPLACE})\b")
# An IRA has one owner, so here the word is a person: one of a couple, or the one for whom a trust is held.
_PERSON = re.compile(r"(?i)\b(and|fbo) ira\b|\bira and\b|\b(joint|jtwros)\b")
_SURNAME_FIRST = re.compile(r"\bRoth, Ira\b")
# These words stand beside an account's name in files, and are no part of a person's.
_FILLER = re.compile(r"\b(my|account|positions?|holdings?|lots?|portfolio|history|csv|xlsx?|ofx|qfx|zip|x*\d+)\b")
_ACCOUNT_WORDS = {
    *_IRA_KINDS.split("|"),
    *("ira", "bda", "brokerage", "conversion", "retirement"),
    *("fidelity", "schwab", "vanguard", "etrade", "merrill", "robinhood", "ibkr"),
}


def is_sheltered(name: str) -> bool:
    """Ira and Roth are people's names too, so those words count only where they cannot be one."""
    spaced = _SURNAME_FIRST.sub("Ira Roth", name).replace("&", " and ")
    spaced = re.sub(r"[\W_]+", " ", spaced)
    spaced = _RUN_TOGETHER.sub(r"\1 ", spaced)
    spaced = _DENIED.sub("", spaced)
    if _PLAN.search(spaced.lower()):
        return True
    if _PERSON.search(spaced):
        return False
    words = _FILLER.sub("", spaced.lower()).split()
    spelt_as_a_person = "Ira" in spaced.split()
    stands_out = "IRA" in spaced.split() and not spaced.isupper() and words[:1] != ["ira"]
    comes_last = words[-1:] == ["ira"] and not spelt_as_a_person
    names_nobody = set(words) <= _ACCOUNT_WORDS and bool({"ira", "roth"} & set(words)) and not spelt_as_a_person
    is_a_heading = bool(re.match(r"IRA ?[-:(]", name))
    return stands_out or comes_last or names_nobody or is_a_heading
