"""The exact mathematics. In: a potential and an order. Out: series, kernels and loop equations, all rational.

Start at `derivation.py`, the result of `derive`; `routes.py` joins the three routes, and `loops.py` stands apart.
"""
