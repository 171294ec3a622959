"""Rolling windows, the holding simulation, metrics and results."""
