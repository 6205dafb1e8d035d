"""Cells to columns. In: rows of text or named arrays. Out: a `Recording` of events, trials or counts.

Start at `table.py` for rows, `vectors.py` for columns and `variables.py` for named arrays. Each makes a `Table`;
`roles.py` says what its columns are, and `assembly.py` reads them as events, `trials.py` or `series.py` of counts.
"""
