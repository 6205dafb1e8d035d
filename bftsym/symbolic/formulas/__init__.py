"""Formulas as such. In: text or SymPy expressions. Out: exact Taylor series, and text again.

Start at `parsing.py`; `taylor.py` expands what it reads, and `typesetting.py` prints results.
"""
