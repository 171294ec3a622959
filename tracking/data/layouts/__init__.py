"""The layouts of price files: where the table starts, and what its columns mean."""
