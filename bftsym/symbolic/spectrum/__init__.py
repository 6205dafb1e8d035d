"""The operator route. In: the potential. Out: its levels and moments, as series or as values at one ν.

Start at `operator.py`, the recursion; `eigenproblem.py` solves it directly, and `resummation.py` sums the series.
"""
