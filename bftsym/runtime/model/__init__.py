"""The model as data: a `Likelihood`, which is a formula, and a `Prior`, which is two matrices.

The solver knows nothing else of either. Start at `prior.py`.
"""
