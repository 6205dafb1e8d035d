"""Tables whose rows are not events. In: a table and its times. Out: a train of counts, or of values, for each series.

Start at `counts.py`, whose bins come from `binning.py`; `measured.py` takes any other values.
`melting.py` first turns a table with a column to each date into one with a row to each.
"""
