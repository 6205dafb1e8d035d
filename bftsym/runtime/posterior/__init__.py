"""The posterior at one sigma. In: a `Query` and sigma. Out: `Marginals`, with their error.

Start at `methods.py`, which picks among the methods; each has a file of its own. They serve events under the
paper's prior; `marginals.py`, the quantiles, the links and the draws serve every solver.
"""
