"""Which cycles, and what noise. In: a `Model` with its candidates. Out: one with those that the evidence favours.

Start at `pilot.py`. All priors share that choice; each then fits the noise's size for itself.
"""
