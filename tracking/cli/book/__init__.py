"""The commands of `tracking book`."""
