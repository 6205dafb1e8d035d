"""Theory against simulation. In: a seed and an effort. Out: claims that pass or fail, and the paper's figures.

Start at `suite.py`. The folder `check` does the same against quadrature.
"""
