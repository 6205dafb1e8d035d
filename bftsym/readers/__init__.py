"""Reading. In: a file or a Python object. Out: a `Recording` of trains, and for each its settled window.

Start at `recording.py`, the types; `formats` and `objects` make them, and `window.py` is the step after either.
It fits the window to `ticks.py` and looks for the faults in `checks.py`. Counts pass through `bins.py`.
"""
