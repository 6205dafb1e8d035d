"""The layout of all printed source. It loads no SymPy, since the estimator imports the printer of messages."""

LINE_WIDTH = 120
