"""The tuned path's ML curve. In: `Observations` and sigma. Out: an `MLCurve` on a mesh that follows τ.

Start at `ml.py`, which refines the mesh of `mesh.py` around the steps of `newton.py`; `curves.py` holds the result.
"""
