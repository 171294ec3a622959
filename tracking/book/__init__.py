"""Saved accounts: the store, reconciling each statement, performance, and the review of many."""
