"""Plain `bftsym check`. In: the digits asked for. Out: rows that pass or fail, on the engine and the shipped code.

Start at `rows.py`, which lists the groups of comparisons. `derivations.py` runs `bftsym.checking` on a few derivations.
"""
