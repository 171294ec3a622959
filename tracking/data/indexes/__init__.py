"""Who was in an index on each day."""
