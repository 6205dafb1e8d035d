"""SymPy results to numba source."""
