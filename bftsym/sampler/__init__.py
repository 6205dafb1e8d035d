"""Random draws that use no derived formula. In: events or a potential, and a seed. Out: draws with their errors.

Start at `run.py` for the SPDE's chains. `simulation.py` draws events, and `kalman.py` is the paper's linear smoother.
"""
