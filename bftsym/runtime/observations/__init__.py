"""Kinds of data. In: events, trials, counts or a series. Out: `Observations` or `Sites`, which are what is solved.

Start at `likelihood.py` and `sites.py`, which define those types.
"""
