"""One file format a file. In: a path and `ReadOptions`. Out: a `Recording`.

Start at `detection.py`, which knows a format by its first bytes.
"""
