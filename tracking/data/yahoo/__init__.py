"""Prices from Yahoo, and the cache that keeps them."""
