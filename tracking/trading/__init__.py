"""Today: the portfolio to hold, what to expect of it, and the orders that lead to it."""
