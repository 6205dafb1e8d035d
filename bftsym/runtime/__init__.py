"""The numerics of an estimate. In: data as plain floats, and `Settings`. Out: a `Posterior`.

Start at `pipeline.py`. The folders follow its stages: observations, curve, posterior at one sigma, evidence over sigma.
"""
