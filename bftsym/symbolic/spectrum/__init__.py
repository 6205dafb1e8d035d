"""The operator route. In: the potential. Out: its levels and moments, as series or as values at one ν.

Start at `operator.py`, the recursion; `transitions.py` adds the correlator, and `resummation.py` sums a series.
`eigenproblem.py` does without one: it solves the operator on a `grid.py` that fits the `landscape.py`.
"""
