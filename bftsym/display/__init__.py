"""Showing results. In: a fit and its clock. Out: text, CSV, JSON and pictures. It computes no estimate.

Start at `summary.py`, `results.py` or `figures.py`; `derivation` does the same for the engine.
"""
