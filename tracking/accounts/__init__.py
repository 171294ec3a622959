"""What a user holds: the account, its lots, and brokers' files."""
