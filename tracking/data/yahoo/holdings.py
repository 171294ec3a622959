"""Today's holdings of a fund that follows a named index, from its issuer."""

import re
from collections.abc import Collection
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from tracking.common import InputError, label
from tracking.data.listings import Listing, read_listing
from tracking.data.tickers import Finder
from tracking.tables.options import Options
from tracking.tables.sources import File

_WEB_PAGE = re.compile(rb"<(?:!doctype\s+html|html|head|body)\b", re.IGNORECASE)
_OPENING_BYTES = 2048  # within which a web page shows itself
_LEAST_SHARED = 0.8  # of the file's stocks and of the members. Years of changes leave more than this


def download_holdings(session: Any, fund: str, address: str, timeout: float) -> tuple[File, Listing]:
    """The file, named for its date, and what it lists. Raises OSError or ValueError unless it has dated weights."""
    reply = session.get(address, timeout=timeout)
    if reply.status_code != HTTPStatus.OK:
        raise OSError(f"HTTP {reply.status_code}")
    if _WEB_PAGE.search(reply.content[:_OPENING_BYTES]):
        raise ValueError("a web page came instead")
    suffix = PurePosixPath(address).suffix
    try:
        listing = read_listing(File(fund + suffix, reply.content), Options())
    except InputError as error:
        raise ValueError(str(error)) from None
    if listing.date is None:
        raise ValueError("it has no date")
    if not (listing.stocks.reindex(columns=["weight", "value"]) > 0).any(axis=None):
        raise ValueError("it has no weights")
    return File(label(listing.date) + suffix, reply.content), listing


def require_of_index(listing: Listing, members: Collection[str], today: pd.Timestamp) -> None:
    """Raises ValueError for another fund's file, one that was cut short, or one from the future."""
    if listing.date is not None and listing.date > today:
        raise ValueError(f"it is dated {label(listing.date)}")
    find = Finder(members)
    shared = sum(find(ticker) is not None for ticker in listing.stocks.index)
    if shared < _LEAST_SHARED * max(len(members), len(listing.stocks)):
        raise ValueError(f"it lists {len(listing.stocks):,} stocks, and {shared:,} of the {len(members):,} members")
