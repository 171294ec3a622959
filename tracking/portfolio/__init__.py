"""One training window in, target weights out."""
