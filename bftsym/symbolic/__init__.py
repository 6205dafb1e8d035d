"""The exact mathematics. In: a prior, a potential and an order. Out: series, kernels and loop equations, all exact.

Start at `derivation.py`, the result of `derive`. `routes.py` joins the three routes of the Brownian prior, and
`prior_routes.py` the two that serve any; `values.py` turns results into numbers, and `loops.py` stands apart.
So do `likelihoods.py`, `kalman.py` and `messages.py`, which serve data at separate times.
"""
