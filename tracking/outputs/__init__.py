"""Saving a result into a folder, so that nothing of the user's is lost."""
