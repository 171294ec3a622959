"""Bytes in, tables of typed cells out. Nothing here knows what a column means.

`sources` gathers the bytes, `decode` makes a grid of cells, and `numbers` and `dates` parse the cells.
"""
