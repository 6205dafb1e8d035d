"""Cells to columns. In: rows of text or named arrays. Out: a `Recording` of the columns that hold times and units.

Start at `table.py` for rows and `variables.py` for arrays; `columns.py` holds the rules that both share.
"""
