"""The graph route. In: the vertices' degrees. Out: multigraphs, their exact integrals, and the shape kernels.

Start at `enumeration.py`; `integrals.py`, `kernels.py` and `two_points.py` integrate what it lists.
`dressing.py` sums the flat series from far fewer graphs.
"""
