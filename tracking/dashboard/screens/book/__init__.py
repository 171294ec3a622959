"""The Accounts screen, which shows the book of saved accounts."""
