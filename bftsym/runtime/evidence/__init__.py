"""What the data say of the model. In: events or counts. Out: their model, the prior, and the average over sigma.

Start at `model.py`, which fits a history and a dispersion. `priors.py` then chooses between `search.py` with
`average.py` and their smooth counterparts.
"""
