"""Noisy values on their way to a fit: the arguments of `estimate_series` as a train."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.limits import check_values
from bftsym.readers.objects.sequences import from_sequence
from bftsym.readers.objects.trains import as_train, as_values, is_table
from bftsym.readers.objects.values import as_floats, is_a, mask_of
from bftsym.readers.recording import Measured, Train
from bftsym.readers.wording import quoted


def measured_train(values: Any, t: Any = None, given: Any = None) -> Train:
    """Without `t`, the times are those that `values` knows, or else 0, 1, 2 and so on."""
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f'given must map each symbol to its value, as in {{"n": 10}}, not {quoted(given)}')
    if isinstance(values, Train | Mapping) or (is_table(values) and not is_a(values, "pandas", "Series")):
        train = as_values(values) if is_table(values) else as_train(values)
        if train.measured is None:
            raise ValueError("these are events or counts, not values; name their column, as in read(path, values='y')")
        if t is not None:
            raise ValueError("these values know their times; leave out t")
    else:
        numbers = as_floats(values, "the values")
        check_values(numbers.size, "the series")
        if numbers.ndim == 0 or sum(length > 1 for length in numbers.shape) > 1:
            raise ValueError(
                f"the values must form one list, not an array of shape {numbers.shape}; for several series use "
                "bftsym.estimate_many"
            )
        name = getattr(values, "name", None)
        measured = Measured(numbers.ravel(), name=name if isinstance(name, str) and name else None)
        train = replace(_times(values, t, numbers.size), measured=measured)
    assert train.measured is not None
    own = {str(symbol): _given(str(symbol), value, len(train)) for symbol, value in (given or {}).items()}
    return replace(train, measured=replace(train.measured, given={**train.measured.given, **own}))


def _times(values: Any, t: Any, size: int) -> Train:
    if t is None and is_a(values, "pynapple", "Tsd", "TsdFrame"):
        return Train(np.asarray(values.times(), dtype=np.float64), Clock("s"))
    if t is None and is_a(values, "neo", "AnalogSignal", "IrregularlySampledSignal"):
        t = values.times
    if t is None and is_a(values, "pandas", "Series"):
        t = values.index
    if t is None:
        return Train(np.arange(float(size)))
    if is_a(t, "pandas", "MultiIndex"):
        raise ValueError("the index has several levels; give the times as t, or split the series for estimate_many")
    if mask_of(t) is not None:
        raise ValueError("some times are masked; leave out those rows, or mark their values with NaN")
    train = from_sequence(t.to_timestamp() if is_a(t, "pandas", "PeriodIndex") else t)
    if len(train) != size:
        raise ValueError(f"there are {size:,} values but {len(train):,} times; give one time for each value")
    return train


def _given(symbol: str, value: Any, size: int) -> Floats | float:
    numbers = as_floats(value, f"the given {symbol}")
    if numbers.shape not in ((), (size,)):
        raise ValueError(f"{symbol} must be one number, or one for each of the {size:,} values, not {numbers.size:,}")
    return numbers if numbers.ndim else float(numbers)
