"""Everything that the dashboard computes.

The server has no sessions. A browser tab holds a request: plain settings, and random tokens for its own uploads.
A result is a pure function of its request, so a tab can reach only what it could have computed itself.
"""

import gc
import secrets
import threading
import zlib
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

import tracking
from tracking.accounts.brokers.reading import read_accounts
from tracking.accounts.counting import Choices
from tracking.accounts.fitting import require_prices_of_its_time
from tracking.accounts.managed import Managed, manage
from tracking.accounts.sample import sample_account
from tracking.common import InputError, Progress, some
from tracking.common.recent import Recent
from tracking.dashboard import reading
from tracking.dashboard.caches import Results
from tracking.dashboard.fields import (
    CHOICES,
    LIMITS,
    MONEY,
    OF_BUILD,
    OF_COMPARE,
    OF_FRONTIER,
    TAX,
    arguments,
    keywords,
)
from tracking.data.assemble import assemble, likely_index
from tracking.data.fetching import last_arguments, last_fetch
from tracking.data.layouts.recognise import read_panel
from tracking.data.market import Market, describe
from tracking.data.others import read_others
from tracking.tables.options import Options
from tracking.tables.sources import File

if TYPE_CHECKING:
    from tracking.engine.explain import Choice
    from tracking.trading.sharing import SharedWork

T = TypeVar("T")
Request = dict[str, Any]

MAX_UPLOAD_BYTES = 100_000_000
KEPT_MODEL_BYTES = 400_000_000
KEPT_UPLOAD_BYTES = 500_000_000
KEPT_MARKET_CELLS = 60_000_000  # about 1 GB, with the prices
KEPT_RESULTS = 64
ACCOUNT_OPTIONS = ("dayfirst", "decimal", "sheet", "encoding")
ALL_ACCOUNTS = "All, added up"
# These controls say something of the account, so they stay out of the URL.
READING = ("account-name", *(f"account-{name}" for name in ACCOUNT_OPTIONS))
OF_MANAGED = ("source", "holdings", "as_of", *READING, "account-sell", *CHOICES)
_FILES_NAMED = 3
FRONTIER_PERIODS = 36
FRONTIER_SIZES = (5, 10, 20, 40, 80, 160, 320, 1000)


class Workspace:
    def __init__(self, launch: Market) -> None:
        self._launch = launch
        self._uploads = Recent(KEPT_UPLOAD_BYTES, _upload_size)
        self._markets = Results(KEPT_MARKET_CELLS, _market_size)
        self._results = Results(KEPT_RESULTS)
        self._columns = Recent(KEPT_RESULTS)
        self._models = Recent(KEPT_MODEL_BYTES, _model_size)
        # The page is served while the numerical libraries load. Two threads importing them at once can fail.
        self._loading = threading.Thread(target=_load_libraries, daemon=True)
        self._loading.start()

    def keep(self, files: list[File]) -> Request:
        """Hold an upload in memory, and return what its tab needs to use it."""
        token = secrets.token_urlsafe(24)
        self._uploads[token] = files
        contents = [zlib.crc32(file.content) for file in files]
        return {"token": token, "names": [file.name for file in files], "contents": contents}

    def market(self, source: Request, progress: Progress = False) -> Market:
        """`source` names a base market or uploads, with the options to read them. Empty is the launch's market."""
        return self._markets.of(source, lambda: self._read(source)) if source else self._launch

    def columns(self, source: Request) -> list[str]:
        """The series in an upload, once it has been read that far."""
        return self._columns.get((source.get("files") or {}).get("token", "")) or []

    def fetch(self, request: Request, progress: Progress = False) -> Market:
        self._loading.join()
        if request.get("again"):
            again = last_arguments(str(request["symbol"]))
            again["others"] += tuple(map(str, request.get("others", ())))
            return tracking.fetch_index(**again, progress=progress)
        start = str(request["start"] or "2016")
        if request["name"] == "sp500":
            return tracking.fetch_sp500(start, progress=progress)
        return tracking.fetch_index(str(request["name"]), start, progress=progress)

    def backtest(self, request: Request, progress: Progress = False) -> "tracking.Backtest":
        def compute() -> "tracking.Backtest":
            unused = () if request["traded"] == "traded" else (*LIMITS, "taxes", *TAX)
            options = keywords(request, "methods", "start", "end", *(name for name in OF_COMPARE if name not in unused))
            return tracking.backtest(self.market(request["source"]), **options, progress=progress, cache=self._models)

        return self._result("backtest", request, compute)

    def choice(self, request: Request, period: int) -> "Choice":
        result = self.backtest(request)
        from tracking.engine.explain import explain

        return self._result(
            f"choice {period}", request, lambda: explain(self.market(request["source"]), result, period)
        )

    def accounts(self, request: Request) -> list["tracking.Account"]:
        """Each account in the request's `holdings`: an upload, or the example."""
        upload = request["holdings"]
        if not upload:
            return []
        if upload.get("example"):
            return [sample_account(self._market_as_of(request))]
        files, options = self.files(upload, "holdings"), _reading_options(request)
        return self._result("accounts", upload | options, lambda: read_accounts(files, **options))

    def account(self, request: Request) -> "tracking.Account | None":
        """The only account in the request's files, or else the one that the user picked."""
        found, name = self.accounts(request), request.get("account-name")
        if not name and len(found) > 1:
            raise InputError(
                f"Your files have {len(found):,} accounts. Pick one, or drop the files on the Accounts screen to "
                "review them all.",
                "name",
            )
        picked = [each for each in found if not name or str(each.owner) == name]
        if picked or not found:
            return picked[0] if picked else None
        files, options = self.files(request["holdings"], "holdings"), _reading_options(request)
        options["name"] = None if name == ALL_ACCOUNTS else name
        return self._result("account", request["holdings"] | options, lambda: tracking.read_account(files, **options))

    def managed(self, request: Request) -> Managed:
        """The part of the account that is traded. Raises `InputError` if the prices are not of the account's time."""

        def compute() -> Managed:
            account = self.account(request)
            if account is None:
                return Managed()
            today = arguments(request, "as_of")["as_of"] is None
            require_prices_of_its_time(account, self.market(request["source"]), at_last_prices=today)
            choices = Choices(*(request.get(name) or () for name in ("account-sell", *CHOICES)))
            return manage(account, self._market_as_of(request), choices, today)

        return self._result("managed", {name: request.get(name) or None for name in OF_MANAGED}, compute)

    def build(self, request: Request, progress: Progress = False) -> "tracking.Portfolio":
        """The portfolio and its orders. `forecast` then adds the expected error, which takes longer."""

        def compute() -> "tracking.Portfolio":
            account = self.account(request)
            options = self.rules(request, "as_of") | self._money(request)
            if account:
                options |= {"holdings": account, "sell": request.get("account-sell") or ()}
            options["progress"] = progress if "target_te" in options else False  # Only a target needs forecasts now.
            return tracking.build(self.market(request["source"]), **options, cache=self.shared_work(request["source"]))

        return self._result("build", request, compute)

    def _money(self, request: Request) -> dict[str, Any]:
        """The keywords of `build` for the amounts typed. Files that give the account's value outrank a typed one."""
        typed = {name: amount for name, amount in arguments(request, *MONEY).items() if amount is not None}
        if not request["holdings"]:
            start = typed.get("amount", 0) + typed.get("deposit", 0)
            return {"amount": start} if start else {}
        if self.managed(request).in_money:
            typed.pop("amount", None)
        return typed

    def _market_as_of(self, request: Request) -> Market:
        return self.market(request["source"]).until(arguments(request, "as_of")["as_of"])

    def rules(self, request: Request, *more: str) -> dict[str, Any]:
        """The rules of a build as its keywords, with those of any `more` controls."""
        options = keywords(request, "method", *more, *OF_BUILD)
        if "taxes" in options and request.get("trades_elsewhere"):
            options["taxes"] = replace(options["taxes"], trades_elsewhere=self._trades_elsewhere(request))
        return options

    def wait_for_libraries(self) -> None:
        """Call this before importing anything that needs the numerical libraries."""
        self._loading.join()

    def shared_work(self, source: Request) -> "SharedWork":
        """The cache that all builds share on this market."""
        self.wait_for_libraries()
        from tracking.trading.sharing import SharedWork

        return self._result("shared work", source, lambda: SharedWork(self._models))

    def orders(self, request: Request) -> "tracking.Orders | None":
        """None if there is no money to speak of."""
        portfolio = self.build(request)
        from tracking.trading.portfolio import can_order

        if not (can_order(portfolio) or "amount" in self._money(request)):
            return None
        return self._result("orders", request, portfolio.orders)

    def forecast(self, request: Request, progress: Progress = False) -> "tracking.Portfolio":
        portfolio = self.build(request)
        from tracking.trading.portfolio import measure

        measure(portfolio, progress)
        return portfolio

    def tradeoff(self, request: Request, progress: Progress = False) -> pd.DataFrame:
        return self._result("tradeoff", request, lambda: self.build(request).tax_tradeoff(progress=progress))

    def frontier(self, request: Request, progress: Progress = False) -> pd.DataFrame:
        def compute() -> pd.DataFrame:
            options = keywords(request, "method", "as_of", *OF_FRONTIER)
            market = self.market(request["source"]).until(options.pop("as_of", None))
            days = int(abs(options["train"]) + FRONTIER_PERIODS * abs(options["test"]))
            options["start"] = market.returns.index[-days:][0]
            everything = market.returns.shape[1]
            options["n_stocks"] = [*(size for size in FRONTIER_SIZES if size < everything), everything]
            return tracking.frontier(market, options.pop("method"), **options, progress=progress, cache=self._models)

        return self._result("frontier", request, compute)

    def _trades_elsewhere(self, request: Request) -> pd.DataFrame:
        from tracking.accounts.brokers.reading import read_history

        files = self.files(request["trades_elsewhere"], "trades_elsewhere")
        return _blamed("trades_elsewhere", lambda: read_history(files))

    def _read(self, source: Request) -> Market:
        options = Options(**{each.name: source[each.name] for each in fields(Options) if each.name in source})
        sectors, fund, own_index = (self.files(source.get(name), name) for name in ("sectors", "fund", "index_file"))
        if files := self.files(source.get("files"), "files"):
            panel = read_panel(files, options)
            self._columns[source["files"]["token"]] = list(panel.values.columns)
            index = _blamed("index_file", lambda: read_panel(own_index, options)) if own_index else None
            if not (chosen := index or source.get("index") or likely_index(panel)):
                raise InputError("Choose the column that holds the index, or upload it as a second file.", "index")
            market = assemble(panel, chosen if index else str(chosen), options)
        elif source.get("base") == "sample":
            market = tracking.sample_market()
        elif source.get("base") == "historical":
            market = tracking.historical_market()
        else:
            market = (last_fetch(source.get("symbol")) if source.get("base") == "fetched" else None) or self._launch
        described = _blamed(
            "sectors" if sectors else "fund", lambda: describe(market, sectors or None, fund or None, options)
        )
        if others := self.files(source.get("others"), "others"):
            return _blamed("others", lambda: read_others(described, others, {}, replace(options, sheet=None)))
        return described

    def files(self, upload: Request | None, option: str) -> list[File]:
        if not upload:
            return []
        if (files := self._uploads.get(str(upload["token"]))) is None:
            names = some(upload.get("names", ()), _FILES_NAMED)
            raise InputError(f"The server no longer has {names}. Upload it again.", option)
        return files

    def _result(self, kind: str, request: Request, compute: Callable[[], T]) -> T:
        self._loading.join()
        return self._results.of([kind, request], compute)


def _load_libraries() -> None:
    try:
        import_module("tracking.trading.build")
    finally:
        # The launch turned garbage collection off. The libraries stay loaded for good, so it can skip them.
        if not gc.isenabled():
            gc.freeze()
            gc.enable()


def _reading_options(request: Request) -> dict[str, Any]:
    return {name: reading.setting(name, request.get(f"account-{name}")) for name in ACCOUNT_OPTIONS}


def _blamed(option: str, work: Callable[[], T]) -> T:
    """Errors in reading one upload belong beside it."""
    try:
        return work()
    except InputError as error:
        raise error.about(option if option == "trades_elsewhere" else error.option or option) from None


def _upload_size(files: list[File]) -> int:
    return sum(len(file.content) for file in files) + 100_000  # The constant limits the number of tiny uploads.


def _market_size(market: Market) -> int:
    return min(market.returns.size + 1_000_000, KEPT_MARKET_CELLS)


def _model_size(model: Any) -> int:
    return min(model.nbytes, KEPT_MODEL_BYTES)
