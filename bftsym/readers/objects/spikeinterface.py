"""SpikeInterface's sortings. Each segment has its own clock, so where there are several a unit has a train in each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bftsym.readers.arrays import Floats
from bftsym.readers.clock import Clock
from bftsym.readers.recording import Train, label_of, metrics_in
from bftsym.readers.tables import names


def from_sorting(sorting: Any) -> dict[Any, Train]:
    """With a recording attached, the window is that recording's."""
    units, segments = np.asarray(sorting.unit_ids).tolist(), range(sorting.get_num_segments())
    times = [[sorting.get_unit_spike_train(unit, n, return_times=True) for unit in units] for n in segments]
    windows = [(sorting.get_start_time(n), sorting.get_end_time(n)) for n in segments if sorting.has_recording()]
    return trains_of(units, times, {key: sorting.get_property(key) for key in sorting.get_property_keys()}, windows)


def trains_of(
    units: list[Any],
    times: list[list[Floats]],
    properties: Mapping[str, Any],
    windows: Sequence[tuple[float, float]] = (),
) -> dict[Any, Train]:
    """`times` are in seconds, by segment and then by unit. Each of the `properties` has a value for each unit."""
    verdicts = [properties[key] for key in names.VERDICTS if np.asarray(properties.get(key)).dtype.kind == "U"]
    metrics = {key: values for name, values in properties.items() if (key := names.metric_in(name))}
    return {
        unit if len(times) == 1 else f"{unit}/segment {segment}": Train(
            np.asarray(own[row], dtype=np.float64),
            Clock("s"),
            windows[segment] if windows else (None, None),
            label=label_of(verdicts[0][row]) if verdicts else None,
            metrics=metrics_in({key: values[row] for key, values in metrics.items()}),
            ordered=True,
        )
        for segment, own in enumerate(times)
        for row, unit in enumerate(units)
    }
