"""Brokers' files in, an Account out. Nothing here names a broker: columns and cells are read by what they mean.

`tables` finds the tables and their kinds, `rows` types their cells, and `holdings`, `balances` and `trades` say what
each row is. `owners` tells the accounts apart, `combine` joins the files, and `reading` runs the steps.
"""
