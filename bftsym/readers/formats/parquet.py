"""Parquet, through pyarrow: one file, or a folder of parts whose folders may be named `column=value`."""

from pathlib import Path
from typing import Any

from bftsym.readers.limits import check_values
from bftsym.readers.objects.frames import from_frame
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording, as_recording
from bftsym.readers.wording import counted

INT96 = "us"  # Spark's timestamps; in nanoseconds, those before 1677 would wrap round


def read_parquet(path: Path, options: ReadOptions) -> Recording:
    if path.is_file():
        return as_recording(from_frame(load_table(path), options))
    parts = parts_of(path)
    recording = as_recording(from_frame(_load_parts(path, parts), options))
    notes = (f"it is one table in {counted(len(parts), 'Parquet file')}", *recording.notes)
    return Recording(recording.trains, notes, tuple(parts), recording.warnings)


def parts_of(folder: Path) -> list[Path]:
    """Writers start the names of their other files and folders with a dot or an underscore."""
    found = (path for path in folder.rglob("*.parquet") if path.is_file())
    return sorted(path for path in found if not any(name[0] in "._" for name in path.relative_to(folder).parts))


def load_table(path: Path) -> Any:
    from pyarrow import parquet

    with path.open("rb") as source:
        file = parquet.ParquetFile(source, coerce_int96_timestamp_unit=INT96)
        _check_size([file.metadata], path.name)
        return file.read()


def _load_parts(folder: Path, parts: list[Path]) -> Any:
    import pyarrow
    from pyarrow import dataset

    if (folder / "_delta_log").is_dir():
        raise ValueError("it is a Delta table, whose files also hold deleted rows; export it as plain Parquet")
    spelling = dataset.ParquetFileFormat(coerce_int96_timestamp_unit=INT96)
    whole = dataset.dataset(list(map(str, parts)), format=spelling, partitioning="hive", partition_base_dir=str(folder))
    fragments = list(whole.get_fragments())
    _check_size([fragment.metadata for fragment in fragments], folder.name)
    schemas = [fragment.physical_schema for fragment in fragments]
    if len({frozenset(schema.names) for schema in schemas}) > 1:
        raise ValueError("its Parquet files have different columns, so they are not one table; name one of them")
    schema = pyarrow.unify_schemas([whole.schema, *schemas], promote_options="permissive")
    return whole.replace_schema(schema).to_table()


def _check_size(files: list[Any], name: str) -> None:
    groups = [file.row_group(index) for file in files for index in range(file.num_row_groups)]
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    check_values(sum(chunk.num_values for chunk in chunks), name)
    check_values(sum(chunk.total_uncompressed_size for chunk in chunks) // 8, name)
