"""Telling from its name that an account is sheltered from tax, as an IRA or a 401(k) is."""

import re

_PLAN = re.compile(
    r"\b(40[13] ?[kb]|457 ?b|hsa|health savings|individual retirement|thrift savings"
    r"|(roth|traditional|trad|rollover|sep|simple|inherited|beneficiary|contributory) ira|roth contributory)\b"
)
# These words stand beside an account's name in files, and are no part of a person's.
_FILLER = re.compile(r"\b(my|account|positions?|holdings?|lots?|portfolio|history|csv|xlsx?|ofx|qfx|zip|x*\d+)\b")


def is_sheltered(name: str) -> bool:
    """Ira and Roth are people's names too, so those words count only where they cannot be one."""
    spaced = re.sub(r"[\W_]+", " ", name)
    if _PLAN.search(spaced.lower()):
        return True
    words = _FILLER.sub("", spaced.lower()).split()
    stands_out = "IRA" in spaced.split() and not spaced.isupper() and words[:1] != ["ira"]
    comes_last = words[-1:] == ["ira"] and "Ira" not in spaced.split()
    return stands_out or comes_last or set(words) == {"roth"} or bool(re.match(r"IRA ?[-:(]", name))
