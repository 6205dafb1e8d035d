"""Kinds of data. In: events, trials or counts. Out: `Observations`, the weighted sources and exposure that are solved.

Start at `likelihood.py`, which defines that type; each other file makes one from a kind of data.
"""
