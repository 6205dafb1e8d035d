"""A derivation against numerics that do not use it. In: a derivation and digits. Out: rows that pass or fail.

Start at `derivation.py`, which lists the groups of rows. `direct.py` solves the model with no expansion, in the basis
of `oscillator.py`, and `trial.py` holds a series against such a solution, one coefficient at a time.
"""
