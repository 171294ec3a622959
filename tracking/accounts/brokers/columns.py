"""What a column of a broker's table holds, going by its name."""

import re
from functools import lru_cache

# Where a table has several columns for one role, the earlier word wins.
_WORDS = {
    "ticker": "ticker tickers symbol symbols tic tickersymbol stocksymbol securitysymbol equitysymbol symbolcusip "
    "symbolorcusip symbolticker tickersymbolcusip tickercusip symbolisin symboolisin sym stockticker holdingticker "
    "instrumentsymbol instrumentcode emittententicker code stock asset instrument financialinstrument slice",
    "id": "cusip isin securityid securityidentifier assetid sedol",
    "exchange": "listingexchange listingexch primaryexchange exchange börse",
    "name": "name company companyname securityname holding holdingname investmentname description "
    "securitydescription equitydescription symboldescription descriptionofproperty displayname stockname fundname "
    "assetname instrumentname security investment product produkt producto prodotto produit bezeichnung descrizione "
    "descripción transactiondescription",
    "account": "accountnumber accountno accountnum accountid clientaccountid acctnumber account acct",
    "account name": "accountname accountnickname accountalias accountnamenumber accountregistration",
    "account type": "accounttype accttype registrationtype plantype planname",
    "class": "securitytype assettype instrumenttype producttype sectype assetcategory assetclass investmenttype "
    "holdingtype anlageklasse",
    "sector": "sector gicssector sectorname sektor secteur",
    "type": "type",
    "side": "longshort positiondirection positionside side direction",
    "action": "action transactiontype transcode transactioncode buysell bs activitysubtype activity "
    "activitytype transaction tradetype",
    "status": "status orderstatus tradestatus transactionstatus orderstate state",
    "cancelled": "cancelled canceled iscancelled iscanceled cancelflag cancelindicator",
    "shares": "filled filledqty filledquantity shares sharesheld quantity qty noofshares numberofshares sharecount "
    "sharesowned quantitysold sharessold openquantity openqty currentquantity totalshares sharesparvalue "
    "sharesquantity quantityheld units unitsheld totalqty position pos aantal anzahl stück cantidad quantità quantité",
    "value": "marketvalue mktval mktvalue currentvalue currentmarketvalue positionvalue endingvalue endingmarketvalue "
    "totalvalue totalmarketvalue markvalue netliq marktwert value waarde wert valor valore valeur currentbalance",
    "local value": "localvalue localmarketvalue",
    "balance": "balance saldo",
    "amount": "amount netamount netcashamount principalamount",
    "weight": "weight weights weighting weightpct portfolioweight allocation ofnetassets ofportfolio ofacct ofaccount "
    "percentofaccount percentofnav gewichtung",
    "price": "currentprice lastprice marketprice markprice closeprice closingprice shareprice price priceshare "
    "pricepershare unitprice mktprice assetprice last mark close closing slotkoers schlusskurs kurs koers",
    "trade price": "tprice tradeprice fillprice filledavgprice executionprice avgprice averageprice saleprice",
    "unit cost": "adjustedcostpershare costpershare costshare unitcost costbasispershare costbasisshare costprice "
    "costbasisprice averagecostbasis avgcostbasis averagecost avgcost pricepaid purchaseprice buyprice avgentryprice "
    "averagebuyprice entryprice openprice",
    "cost": "adjustedcostbasis adjustedcost adjcost costbasistotal totalcostbasis costbasis costbasismoney totalcost "
    "bookvalue bookcost investedvalue basis cost",
    "proceeds": "proceeds totalproceeds salesproceeds saleproceeds netproceeds grossproceeds",
    "gain": "realizedgainloss realisedgainloss realizedpl realizedgain realisedgain fifopnlrealized totalgainloss "
    "gainloss gainorloss gain",
    "open gain": "unrealizedgainloss unrealisedgainloss unrealizedgain unrealisedgain unrealizedpl unrealisedpl "
    "fifopnlunrealized totalgainlossdollar totalgain",
    "short gain": "shortterm",
    "long gain": "longterm",
    "short loss": "shorttermloss shorttermlosses stloss",
    "long loss": "longtermloss longtermlosses ltloss",
    "disallowed": "disallowedloss washsalelossdisallowed washsaledisallowed washsaleadjustment disallowed deferredloss",
    "term": "term holdingperiod shortlong",
    "acquired": "acquired acquireddate dateacquired acquisitiondate opendate openeddate dateopened opendatetime "
    "purchasedate datepurchased buydate lotdate openingdate kaufdatum datedachat dataacquisto datadiacquisto "
    "fechadecompra aankoopdatum opened",
    "closed": "closeddate datesold solddate saledate dateofsale dateclosed closedate closingdate disposaldate "
    "datedisposed liquidationdate sold exitdate",
    "trade date": "tradedate transactiondate activitydate rundate filledtime filledat exectime executiondate",
    "date": "date datetime time timestamp datum fecha",
    "as of": "asof asofdate reportdate cobdate positiondate holdingsdate statementdate snapshotdate",
    "settled": "settlementdate settledate",
    "fees": "commission commissions fees feescomm commfee ibcommission transactionid",
    "currency": "marketvaluecurrency currency currencyprimary ccy localccy localcurrency instrumentcurrency "
    "marketpricecurrency währung",
    "base currency": "basecurrency baseccy accountcurrency",
    "rate": "fxratetobase",
    "multiplier": "multiplier mult",
    "expiry": "expirationdate expdate expiration expiry exp",
    "strike": "strikeprice strike",
    "right": "callput putcall callorput optiontype",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_RANKS = {word: rank for rank, word in enumerate(_ROLES)}

# Unlisted names are tried against these patterns, unless they refer to another day, a change or income.
_PATTERNS = {
    "proceeds": r"proceeds",
    "closed": r"(?:sold|sale|sell|clos|dispos).*date|date.*(?:sold|sale|clos|dispos)",
    "acquired": r"(?:acqui|purchas|bought).*date|date.*(?:acqui|purchas|bought)",
    "trade date": r"^(?:trans|txn|trade|order|exec|fill).*(?:date|time)$",
    "shares": r"quantity|qty",
    "value": r"(?:market|mkt|current)val(?:ue)?$",
    "ticker": r"^(?:symbol|ticker)|(?:symbol|ticker)$",
}
_NOT_PRESENT = re.compile(r"prior|prev|begin|start|change|chg|day|div|orig|avail|lent|loan|underlying|root|last")
# The gain of one term has these words in any order, and the term may be in brackets.
_TERMS = {
    "short gain": re.compile(r"(?i)short|\bs[./]?t\b|^st(?=gain|cg)"),
    "long gain": re.compile(r"(?i)long|\bl[./]?t\b|^lt(?=gain|cg)"),
}
_GAIN = re.compile(
    r"(?i)^(?!.*(?:unreali|disallow|wash|percent|pct|distrib)).*(?:gain|\b[gp] ?[/&n]? ?l\b|profit|tcg\b)"
)

# These roles have numbers in their cells. A holding needs at least one of the AMOUNTS.
AMOUNTS = ("shares", "value", "weight")
FIGURES = (
    *("local value", "balance", "amount", "price", "trade price", "unit cost", "cost", "proceeds"),
    *("gain", "open gain", "short gain", "long gain", "short loss", "long loss", "disallowed", "rate", "multiplier"),
)
CURRENCIES = "USD|EUR|GBP|GBX|CHF|JPY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|CNH|CNY|INR|KRW|MXN|BRL|ZAR|ILS"

_LONGEST_LABEL = 80  # A cell with more characters is a sentence, not a label.
_LONGEST_NAME = 30  # A name with more letters, not counting a unit or a date, is not tried against the patterns.
_NOT_PART_OF_NAME = re.compile(rf"\(.*?\)|\[.*\]| as of .*| (?:in |en )?(?:{CURRENCIES})$|[\W_]", re.IGNORECASE)


def word_of(label: str) -> str:
    """A column's name without case, punctuation, a unit or a date."""
    return _NOT_PART_OF_NAME.sub("", label[:_LONGEST_LABEL]).casefold()


@lru_cache(maxsize=4096)
def role_of(label: str) -> str:
    """The role of a column, or ""."""
    word = word_of(label)
    terms = [role for role, term in _TERMS.items() if len(label) <= _LONGEST_LABEL and term.search(label)]
    role = terms[0] if len(terms) == 1 and _GAIN.match(label) else _ROLES.get(word, "")
    if not role and len(word) <= _LONGEST_NAME and not _NOT_PRESENT.search(word):
        role = next((role for role, pattern in _PATTERNS.items() if re.search(pattern, word)), "")
    is_percentage = "%" in label and role != "weight"  # Gain/Loss % is not a gain
    return "" if is_percentage else role


def columns_by_role(labels: list[str]) -> dict[str, int]:
    """The best column for each role.

    Of "Value" and "Value (USD)", the converted one wins, unless the table has a column of currencies.
    """
    known = [j for j, label in enumerate(labels) if role_of(label)]
    converted_first = "currency" not in map(role_of, labels)
    known.sort(key=lambda j: bool(currency_in(labels[j])) != converted_first)
    known.sort(key=lambda j: _RANKS.get(word_of(labels[j]), len(_RANKS)))
    columns: dict[str, int] = {}
    for j in known:
        columns.setdefault(role_of(labels[j]), j)
    return columns


def currency_in(text: str) -> str:
    """The currency that a label or a cell names by its code, or ""."""
    found = re.search(rf"(?<![A-Za-z])({CURRENCIES})(?![A-Za-z])", text)
    return found[1] if found else ""
