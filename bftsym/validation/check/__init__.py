"""Theory against quadrature. In: the digits asked for. Out: rows that pass or fail.

Start at `rows.py`.
"""
