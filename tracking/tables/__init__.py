"""Reading files into tables of typed cells. Nothing here knows what a column means.

`sources` gathers the bytes, `decode` makes a grid of cells, and `numbers` and `dates` parse the cells.
"""
