"""The graph route. In: the vertices' degrees. Out: multigraphs, their exact integrals, and the shape kernels.

Start at `enumeration.py`; `integrals.py` and `kernels.py` integrate what it lists.
"""
