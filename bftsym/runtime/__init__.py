"""Events, the ML curve, sigma and the posterior, in numpy, scipy and numba."""
