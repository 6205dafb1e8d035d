"""Theory against numerics that do not use it. In: the digits asked for. Out: rows that pass or fail.

Start at `rows.py`, which lists the groups of comparisons; each other file holds one, but for `transfer.py`.
"""
