"""astropy's tables and time series, whose columns may have a unit and a mask; numpy's records read the same way."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from bftsym.readers.objects.values import as_array, mask_of, unit_of
from bftsym.readers.tables import names
from bftsym.readers.tables.vectors import Vector


def vectors_of(table: Any) -> list[Vector]:
    vectors = []
    for name in table.dtype.names:
        column, unit = table[name], None
        values, zone = as_array(column)
        with suppress(ValueError):  # only a unit of time matters
            unit = unit_of(column)
        mask = mask_of(column)
        if names.count_rank(name) and re.search(r"/ \(?(m?s|min|h|d)\b|Hz", str(getattr(column, "unit", ""))):
            name += " rate"  # whatever its name, it holds no counts
        if values.ndim == 1:
            vectors.append(Vector(name, values if mask is None else np.ma.array(values, mask=mask), zone, unit))
    return vectors
