"""The folder that SpikeInterface saves a sorting in. Its own loader would import the class that the folder names."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np

from bftsym.readers.clock import rescaled
from bftsym.readers.formats.npy import load_array
from bftsym.readers.limits import check_units
from bftsym.readers.objects.spikeinterface import trains_of
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, as_recording
from bftsym.readers.tables import names
from bftsym.readers.tables.cells.values import grouped

INFO = "numpysorting_info.json"


def sorting_in(folder: Path) -> Path | None:
    """The folder itself, or the sorting that an analyzer's folder holds."""
    return next((own for own in (folder, folder / "sorting") if (own / INFO).is_file()), None)


def read_spikeinterface(path: Path, options: ReadOptions) -> Recording:
    folder = sorting_in(path) or path
    if options.time_unit:
        raise ValueError("spikes.npy counts samples; leave out --time-unit, or give --sample-rate")
    info, spikes = json.loads((folder / INFO).read_bytes()), load_array(folder / "spikes.npy")
    units, segments = info["unit_ids"], info["num_segments"]
    check_units(len(units) * segments)
    codes = np.ravel_multi_index((spikes["segment_index"], spikes["unit_index"]), (segments, len(units)))
    seconds = rescaled(spikes["sample_index"], options.scale or 1 / Fraction(info["sampling_frequency"]))
    times = [seconds[rows] for rows in grouped(codes, segments * len(units))]
    files = [own for own in folder.glob("properties/*.npy") if own.stem in names.VERDICTS or names.metric_in(own.stem)]
    by_segment = [times[n * len(units) : (n + 1) * len(units)] for n in range(segments)]
    trains = trains_of(units, by_segment, {file.stem: load_array(file) for file in files})
    return Recording(as_recording(trains).trains, sources=(folder / INFO, folder / "spikes.npy", *files))
