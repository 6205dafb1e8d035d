"""The posterior at one sigma. In: a `Query` and sigma. Out: `Marginals`, with their error.

Start at `methods.py`, which picks among the methods; each has a file of its own. The smooth prior has one
method, in `smooth.py`.
"""
