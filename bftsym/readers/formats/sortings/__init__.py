"""Folders of sorted spikes, one layout a file. In: a folder. Out: a `Recording` with a train for each cluster.

Start at `phy.py`, whose tables of clusters `alf.py` shares.
"""
