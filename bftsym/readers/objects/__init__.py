"""Python objects, one library a file. In: arrays, frames, or another library's trains. Out: a `Train`, or several.

Start at `trains.py`, which knows an object by its class. No library is imported until one of its objects is seen.
"""
