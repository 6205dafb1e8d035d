"""neo's spike trains, which know their unit and their window."""

from dataclasses import replace
from typing import Any

import numpy as np

from bftsym.readers.bins import binned
from bftsym.readers.clock import Clock
from bftsym.readers.objects.sequences import from_sequence
from bftsym.readers.objects.values import as_array, unit_of
from bftsym.readers.recording import Train


def from_spike_train(spikes: Any) -> Train:
    start, stop = (float(as_array(end.rescale(spikes.units))[0]) for end in (spikes.t_start, spikes.t_stop))
    return replace(from_sequence(spikes), window=(start, stop))


def from_signal(signal: Any) -> Train:
    """An AnalogSignal of counts, as Elephant's histograms are, or of their rates. Its channels are trials."""
    edges = signal.t_start + np.arange(len(signal) + 1) * signal.sampling_period
    times = as_array(edges)[0]
    per_bin = (signal.units * signal.sampling_period).simplified
    if per_bin.dimensionality and signal.units.simplified.dimensionality:
        raise ValueError(f"a signal in {signal.dimensionality} holds no counts; give one with no unit, or a rate in Hz")
    counts = np.asarray(signal, dtype=np.float64).T * (1 if per_bin.dimensionality else float(per_bin))
    return binned(np.column_stack([times[:-1], times[1:]]), counts, None, Clock(unit_of(edges)))
