"""The seeds that the public functions take."""

from numbers import Integral

import numpy as np

Seed = int | np.random.SeedSequence | np.random.Generator | None


def generator_of(seed: Seed) -> np.random.Generator:
    return np.random.default_rng(sequence_of(seed))


def sequence_of(seed: Seed) -> np.random.SeedSequence:
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    if isinstance(seed, np.random.SeedSequence):  # spawning from the caller's own would change it
        return np.random.SeedSequence(seed.generate_state(4).tolist())
    if seed is not None and (isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0):
        raise ValueError(f"seed must be a whole number from 0 up, a numpy Generator or None, not {seed!r}")
    return np.random.SeedSequence(None if seed is None else int(seed))
