"""Brokers' files in, an Account out. Nothing here names a broker: columns and cells are read by what they mean.

`files` opens them, `tables` finds the tables, and `kinds` says what each is, going by the `evidence`. `rows` types
their cells, and `holdings`, `balances`, `costs` and `trades` say what each row is. `ofx` gives the same records from a
statement, and `contents` gathers them all. `matching` tells the securities apart and `owners` the accounts, `combine`
and `merging` join the files, and `reading` runs the steps.
"""
