"""Market, and every way to get one."""
