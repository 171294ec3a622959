"""A module for each screen, with its `layout` and the callbacks that it `register`s."""
