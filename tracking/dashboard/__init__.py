"""The Dash application: layout and callbacks."""
