"""What a holding outside the index is: a table of common funds, and rules for the rest."""
