"""Any likelihood at separate times, under any prior. In: `Sites` and parameters. Out: `Marginals` and the evidence.

`newton.py` finds the ML curves, `laplace.py` the Gaussian about them, and `sweep.py` the loops. Start at `methods.py`,
which chooses between their sum in `series.py` and the grid of `exact.py`. Arrays have a row for each curve.
"""
