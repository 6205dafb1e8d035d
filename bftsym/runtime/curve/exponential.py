"""The rate from its logarithm. This is the ML solver's largest cost, and the C library's exp does not vectorise."""

import math
from decimal import Decimal

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.jit import kernel

LARGEST_LOG = 400.0  # reached only far into a gap, where the rate is multiplied by zero
SMALLEST_LOG = -700.0
ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits
LN2_HIGH = float(np.float32(math.log(2)))  # short, so that its multiples are exact
LN2_LOW = float(Decimal(2).ln() - Decimal(LN2_HIGH))
TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@kernel
def rate_of(log_rate: Floats) -> Floats:
    """exp to within two units in the last place, held between exp(−700) and exp(400)."""
    rate = np.empty(log_rate.size)
    for i in range(log_rate.size):
        s = min(max(log_rate[i], SMALLEST_LOG), LARGEST_LOG)
        shifted = s * (1 / math.log(2)) + ROUNDER
        rest = s - (shifted - ROUNDER) * LN2_HIGH - (shifted - ROUNDER) * LN2_LOW
        value = 0.0
        for power in range(len(TAYLOR)):
            value = value * rest + TAYLOR[power]
        rate[i] = value * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return rate
