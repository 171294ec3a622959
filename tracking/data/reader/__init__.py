"""Reading users' files, as a pipeline.

`sources` gathers the bytes, `decode` makes a grid of cells, `table` finds the table in it, `layouts`
recognises what its columns mean, and `numbers` and `dates` parse the cells.
"""
