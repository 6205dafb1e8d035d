"""Parquet, through pyarrow."""

from pathlib import Path
from typing import Any

from bftsym.readers.limits import check_values
from bftsym.readers.objects.frames import from_frame
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, as_recording


def read_parquet(path: Path, options: ReadOptions) -> Recording:
    return as_recording(from_frame(load_table(path), options))


def load_table(path: Path) -> Any:
    """Its size is checked before it is read."""
    from pyarrow import parquet

    with path.open("rb") as source:
        file = parquet.ParquetFile(source)
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        check_values(sum(chunk.num_values for chunk in chunks), path.name)
        check_values(sum(chunk.total_uncompressed_size for chunk in chunks) // 8, path.name)
        return file.read()
