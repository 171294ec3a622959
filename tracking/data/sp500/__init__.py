"""The real S&P 500: who was in it, their prices from Yahoo, and the cache that keeps them."""
