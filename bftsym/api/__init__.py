"""The public functions. In: whatever a user passes. Out: a `Fit`, a derivation or draws.

Start at `estimating.py`: read, settle the window, estimate. `batch.py` does that for many units, on `workers.py`.
"""
