"""The table of common funds, and the rules for holdings outside it. The expected kinds are model-labelled."""

import re

import pytest

from tracking.data.funds.kinds import Kind, kind_of
from tracking.data.funds.table import common_fund, common_funds, funds_of_same_index

# Each entry is a ticker that is not in the table, and its description.
DESCRIBED = {
    Kind.US_STOCK_FUND: """DES WisdomTree US SmallCap Dividend ETF; DLN WISDOMTREE LARGECAP DIVIDEND FUND
        DWAS Invesco DWA SmallCap Momentum ETF; ARMR Armor US Equity Index ETF; BBH VanEck Vectors Biotech ETF
        BBMC JPMorgan BetaBuilders U.S. Mid Cap Equity ETF; BBRE JPMorgan BetaBuilders MSCI US REIT ETF
        MGV VANGUARD WORLD FD MEGA CAP VAL ETF; VIS VANGUARD WORLD FDS INDUSTRIAL ETF; IYW ISHARES US TECHNOLOGY ETF
        VFFSX VANGUARD 500 INDEX INSTL SELECT; FVD First Trust Value Line Dividend Index Fund
        MDYV SPDR S&P 400 Mid Cap Value ETF; FGRTX Fidelity Mega Cap Stock; FGRIX Fidelity Growth & Income
        GSLC GOLDMAN SACHS ACTIVEBETA U S LARGE CAP EQUITY ETF; VTWG VANGUARD SCOTTSDALE FDS RUS 2000 GRW""",
    Kind.US_STOCK: """IBM INTERNATIONAL BUSINESS MACHINES CORP; NTRS NORTHERN TRUST CORP; O REALTY INCOME CORP COM
        SPGI S&P GLOBAL INC; IVZ INVESCO LTD; SCHW SCHWAB CHARLES CORP; ACN ACCENTURE PLC IRELAND SHS CLASS A
        LYB LYONDELLBASELL INDUSTRIES N V; RGLD ROYAL GOLD INC; EBS EMERGENT BIOSOLUTIONS INC; SOFI SOFI TECH INC COM
        SNOW Snowflake Inc.; MPW MEDICAL PROPERTIES TRUST INC; UCTT ULTRA CLEAN HLDGS INC; GME GAMESTOP CORP NEW CL A
        PFBC PREFERRED BANK COM; BRK.B BERKSHIRE HATHAWAY INC DEL CL B NEW; SHOP SHOPIFY INC CL A F""",
    Kind.FOREIGN_STOCKS: """TSM TAIWAN SEMICONDUCTOR MFG SPON ADR; NVO NOVO-NORDISK A S ADR; SAP SAP SE; BP BP p.l.c.
        SPOT Spotify Technology S.A.; RACE Ferrari N.V.; UBS UBS Group AG; EQNR Equinor ASA; NSRGY NESTLE
        NU NU HOLDINGS LTD; GOLD BARRICK GOLD CORP; RY ROYAL BANK OF CANADA; SONY Sony Group Corporation
        AAXJ ISHARES MSCI ALL COUNTRY ASIA; ACWX iShares MSCI ACWI ex U.S. ETF; ARGT Global X MSCI Argentina
        CQQQ Invesco China Technology ETF; DLS WisdomTree International SmallCap Dividend; VOD.L Vodafone
        DNL WisdomTree Global ex-U.S. Quality Dividend Growth Fund; DXJ WISDOMTREE JAPAN TOTAL DIVIDEND
        DVYE iShares Emerging Markets Dividend ETF; EFG iShares MSCI EAFE Growth ETF; TROSX T. Rowe Price Overseas Stock
        AEPFX AMERICAN FUNDS EUPAC FUND CL F2 N/L; OEUR O'Shares FTSE Europe Quality Dividend ETF""",
    Kind.BONDS: """BIV VANGUARD IT BOND ETF; BAB Invesco Taxable Municipal Bond ETF; BOND PIMCO Total Return ETF
        ANGL VanEck Vectors Fallen Angel High Yield Bond ETF; BWX SPDR LEHMAN INTL TREASURY BD; MBB ISHARES TR MBS ETF
        EDV Vanguard Ext Duration Treasury ETF; EMB ISHARES JP MORGAN EM BOND FD; CMF iShares California Muni Bond ETF
        BSCM Invesco BulletShares 2022 Corporate Bond ETF; ICSH ISHARES ULTRA SHORT-TERM BOND ETF
        SPBO SPDR S&P 500 BOND ETF; NEA NUVEEN AMT FREE QLTY MUN INC FD COM; 037833DX5 APPLE INC 0.55% DUE 08/20/25""",
    Kind.COMMODITIES: """AAAU Perth Mint Physical Gold ETF; BAR GraniteShares Gold Trust; PSLV SPROTT PHYSICAL SILVER TR
        BNO United States Brent Oil Fund; DBC POWERSHARES DB COMMODITY INDEX; BTF Valkyrie Bitcoin Strategy ETF
        DBA POWERSHARES DB AGRICULTURE FUND; ETHE GRAYSCALE ETHEREUM TR; UNG UNITED STATES NATURAL GAS FUND LP
        CORN Teucrium Corn; DBE Invesco DB Energy Fund""",
    Kind.MIXED: """AOR iShares Core Growth Allocation ETF; IXJ iShares Global Healthcare ETF; URTH ISHARES MSCI WORLD
        CSSPX COHEN & STEERS GLOBAL REALTY FUND CL I N/L; VSMGX VANGUARD LIFESTRATEGY MODERATE GROWTH
        TRRDX T ROWE PRICE RETIREMENT 2040; SMCWX AMERICAN FUNDS SMALLCAP WORLD A; DODBX Dodge & Cox Balanced
        GAIOX American Funds Growth and Income Portfolio; PTLC Pacer Trendpilot US Large Cap ETF""",
    Kind.OTHER: """AGQ PROSHARES ULTRA SILVER; DDM PROSHARES ULTRA DOW30; DOG ProShares Short Dow30
        BAPR Innovator S&P 500 Buffer ETF; DPST Direxion Daily Regional Banks Bull 3X Shares; AMLP ALERIAN MLP ETF
        DMRL DeltaShares S&P 500 Managed Risk ETF; BTAL AGFiQ US Market Neutral Anti-Beta Fund
        DSEP FT Cboe Vest U.S. Equity Deep Buffer ETF - September; RYLD GLOBAL X RUSSELL 2000 COVERED CALL ETF
        CWB SPDR Bloomberg Barclays Convertible Securities; PGX INVESCO PREFERRED ETF; BAC-PL BANK OF AMERICA CORP
        AGNCN AGNC INVT CORP PFD SER C; FDRXX FIDELITY GOVERNMENT CASH RESERVES; VIXY PROSHARES VIX SHORT TERM FUTURES
        TSLY YIELDMAX TSLA OPTION INCOME STRATEGY ETF; SPXU PROSHARES ULTRAPRO SHORT S&P 500""",
    Kind.UNKNOWN: """EFV ISHARES MSCI VALUE INDEX FUND; CHIS Global X MSCI Consumer Staples ETF; DWM WisdomTree DEFA
        BKLN POWERSHARES EXCHANGE-TRADED FUND; ACES ALPS Clean Energy ETF; CPI IQ Real Return ETF
        ISPY PROSHARES S&P 500 HIGH INCOME ETF; BST BLACKROCK SCIENCE & TECHNOLOGY TRUST; PDI PIMCO DYNAMIC INCOME FD
        DBMF iM DBi Managed Strategy ETF; EPD ENTERPRISE PRODS PARTNERS L P COM
        PFIX Simplify Interest Rate Hedge; BOXX Alpha Architect 1-3 Month Box; TY TRI CONTL CORP COM""",
}
CASES = [
    (kind, *entry.strip().split(" ", 1)) for kind, entries in DESCRIBED.items() for entry in re.split("[;\n]", entries)
]


def test_the_table_is_well_formed():
    funds = common_funds()
    tickers = [fund.ticker for fund in funds]
    assert tickers == sorted(set(tickers))
    for fund in funds:
        assert re.fullmatch("[A-Z]{2,5}", fund.ticker)
        assert Kind(fund.kind) not in (Kind.US_STOCK, Kind.UNKNOWN)
        assert all(common_fund(twin).kind == fund.kind for twin in funds_of_same_index(fund.ticker))


def test_twins_follow_one_index():
    assert {"SPY", "VOO", "IVV", "FXAIX", "VFIAX", "SWPPX", "SPLG", "SPYM"} <= set(funds_of_same_index("voo"))
    assert funds_of_same_index("VUG") == ("VIGAX", "VUG")
    assert "TQQQ" not in funds_of_same_index("QQQ")
    assert funds_of_same_index("FCNTX") == funds_of_same_index("AAPL") == ()


@pytest.mark.parametrize(("kind", "ticker", "description"), CASES)
def test_a_description_tells_the_kind_even_if_the_broker_says_stock(kind, ticker, description):
    assert common_fund(ticker) is None
    assert kind_of(ticker, [description]).kind is kind
    assert kind_of(ticker, ["", description], "stock").kind is kind


def test_a_fund_s_own_name_never_contradicts_the_table():
    assert [fund for fund in common_funds() if kind_of(fund.ticker, [fund.name]).kind != fund.kind] == []


def test_without_the_table_none_of_its_names_is_wrongly_counted():
    set_aside = [fund for fund in common_funds() if not Kind(fund.kind).is_counted]
    assert [fund.ticker for fund in set_aside if kind_of("ZZZZ", [fund.name], "stock").kind.is_counted] == []


@pytest.mark.parametrize(
    ("ticker", "description", "stated", "kind"),
    [
        ("VOO", "VANGUARD INDEX FDS S&P 500 ETF SHS", "stock", Kind.US_STOCK_FUND),
        ("VGT", "VANGUARD WORLD FDS INF TECH ETF", None, Kind.US_STOCK_FUND),
        ("EWJ", "ISHARES INC MSCI JPN ETF NEW", None, Kind.FOREIGN_STOCKS),
        ("XLE", "SELECT SECTOR SPDR TR SBI INT-ENERGY", None, Kind.US_STOCK_FUND),
        ("FXAIX", "FIDELITY 500 INDEX PREMIUM CLASS", "fund", Kind.US_STOCK_FUND),
        ("BND", "", "bond", Kind.BONDS),
        ("VB", "ACME TREASURY BOND ETF", None, Kind.BONDS),
        ("GLD", "GLADE SYSTEMS INC", None, Kind.US_STOCK),
        ("SPY", "", "option", Kind.OTHER),
        ("AAPL", "APPLE INC", "other", Kind.OTHER),
        ("TSLA", "", None, Kind.US_STOCK),
        ("SHOP", "", None, Kind.US_STOCK),
        *[(ticker, "", None, Kind.FOREIGN_STOCKS) for ticker in ("ASML", "AZN", "PDD", "ARM")],
        ("ZZZZ", "", "stock", Kind.UNKNOWN),
        ("ZZZZ", "zzzz", "stock", Kind.UNKNOWN),
        ("", "", None, Kind.UNKNOWN),
    ],
)
def test_the_table_the_description_and_the_class_are_weighed(ticker, description, stated, kind):
    assert kind_of(ticker, [description], stated).kind is kind
