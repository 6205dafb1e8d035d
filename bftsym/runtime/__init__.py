"""The numerics of an estimate. In: data as plain floats, and `Settings`. Out: a `Posterior`.

Start at `pipeline.py`. It takes `observations` and a `model` to one of the `solvers`, and averages over the `evidence`.
"""
