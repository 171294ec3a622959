"""US federal tax on lots: the rates, the ledger, wash sales and the tax on a sale. Nothing here optimises."""
