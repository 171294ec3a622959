"""Many backtests: grids and the frontier, on this machine or on a cluster."""
