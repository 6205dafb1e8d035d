"""Printing. In: results of `symbolic`. Out: source, mostly of numba modules. It holds no mathematics.

Start at `package.py`, which lists what is shipped; `cache.py` keeps the modules that are made on demand.
`export.py` writes other languages.
"""
