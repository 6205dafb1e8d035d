"""The model as data: a `Likelihood` is a formula, a `Prior` two matrices, and `Terms` are columns.

The solver knows nothing else of them. Start at `prior.py`.
"""
