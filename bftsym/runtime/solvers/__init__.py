"""One prior on one set of data, behind the interface that the search and the average use. Start at `solver.py`.

`general.py` serves every model: series and counts as they are, and events through `meshed.py`. `events.py` is the
tuned path for Poisson events under the paper's prior.
"""
