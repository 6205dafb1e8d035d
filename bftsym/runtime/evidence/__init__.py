"""What the data say of sigma. In: `Observations`. Out: sigma's posterior, and the marginals averaged over it.

Start at `search.py`, then `mixture.py`. `priors.py` chooses between those and their smooth counterparts.
"""
