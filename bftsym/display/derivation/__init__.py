"""Showing a derivation. In: a `Derivation`. Out: text, LaTeX or JSON.

Start at `report.py`, which holds what every format shows.
"""
