"""Python objects. In: arrays, frames, or the trains of another library. Out: a `Train`, or several by unit.

Start at `trains.py`.
"""
