"""Text to values. In: the cells of one column. Out: what kind they are, and their numbers, timestamps or labels.

Start at `kinds.py` for one cell and `values.py` for a column; `packed.py` does the same in compiled code.
"""
