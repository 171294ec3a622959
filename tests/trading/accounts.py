"""Accounts on the small market, with lots that are made to order."""

import pandas as pd

import tracking
from tracking import Account, Taxes

TODAY = pd.Timestamp("2021-11-08")


def ago(days):
    return TODAY - pd.Timedelta(days=days)


def account(ideal, trades=(), cost=0.8, cash=0, **changed):
    """Old winners, but for the lots given as (share of the position, cost over price, days ago)."""
    lots = [
        (
            ticker,
            round(row.shares * part),
            None if ratio is None else row.price * ratio,
            None if days is None else ago(days),
        )
        for ticker, row in ideal.iterrows()
        for part, ratio, days in changed.get(ticker, [(1, cost, 500)])
    ]
    return Account(lots=lots, trades=None if trades is None else list(trades), cash=cash)


def built(market, held, taxes=None, **options):
    return tracking.build(market, n_stocks=10, holdings=held, taxes=taxes or Taxes(), **options)


def orders(market, held, taxes=None, **options):
    return built(market, held, taxes, **options).orders()


def codes(*results):
    return {notice.code: notice for result in results for notice in result.notices}
