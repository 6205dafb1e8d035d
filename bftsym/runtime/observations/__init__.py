"""Kinds of data. In: events, trials or counts. Out: `Observations`, the weighted sources and exposure that are solved.

Start at `likelihood.py`, which defines that type; `events.py`, `counts.py` and `history.py` each make one.
"""
