"""The paper's route. In: the potential's vertices. Out: Langevin diagrams with their multiplicities and integrals.

Start at `expansion.py`, which multiplies `trees.py` and pairs their leaves; `summation.py` does so in bulk.
"""
