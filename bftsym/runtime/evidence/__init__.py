"""What the data say of the model. In: any data. Out: their model, the prior, and the average over sigma.

Start at `model.py`, which fits a history and a dispersion. `priors.py` then weighs the priors: for each,
`setup.py` makes a solver and `search.py` finds sigma's posterior, which `average.py` sums over.
"""
