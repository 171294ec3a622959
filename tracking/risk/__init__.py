"""The index's weights, the risk model, and where a portfolio's risk comes from."""
