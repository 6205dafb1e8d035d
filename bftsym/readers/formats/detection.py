"""Recognise a file by its first bytes, whatever its name, and hand it to its reader."""

import gzip
import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from io import BytesIO
from pathlib import Path
from types import ModuleType
from typing import IO

from bftsym.readers import limits
from bftsym.readers.extras import MissingExtra
from bftsym.readers.formats.text import read_text
from bftsym.readers.options import ReadOptions
from bftsym.readers.recording import Recording

_HDF5, _GZIP = b"\x89HDF\r\n\x1a\n", b"\x1f\x8b"
_MODULES = {"npz": "npy", "mat": "matlab", "mat73": "matlab", "zarr": "nwb"}
_SORTINGS = ("phy", "alf", "spikeinterface")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain xlsx or CSV",
    b"ARROW1": "an Arrow file; save it as Parquet, or pass the table to bftsym.estimate",
    b"%PDF": "a PDF; give the events as a table",
    b"\x80\x04\x95": "a pickle, which is never loaded; save the times with np.save",
    b"\x80\x05\x95": "a pickle, which is never loaded; save the times with np.save",
}
_MAGIC = {b"\x93NUMPY": "npy", b"SIMPLE  =": "fits", b"PAR1": "parquet"}
_BINARY_SUFFIXES = {
    ".nwb": "NWB",
    ".npy": "numpy",
    ".npz": "numpy",
    ".xlsx": "xlsx",
    ".fits": "FITS",
    ".parquet": "Parquet",
}
# The options that mean nothing to a format. Passing over one in silence would hide a misunderstanding.
_OF_TABLES = ("column", "unit_column", "layout", "counts", "exposure", "cumulative", "live_time", "values")
_OF_DATES = ("zone", "weeks", "origin")
_FOREIGN_OPTIONS = {
    **dict.fromkeys(("nwb", "zarr"), (*_OF_TABLES, *_OF_DATES, "sheet")),
    **dict.fromkeys(("phy", "spikeinterface"), (*_OF_TABLES, *_OF_DATES, "sheet", "where")),
    "alf": (*_OF_TABLES, *_OF_DATES),
    "fits": ("layout", "values", *_OF_DATES),
    **dict.fromkeys(("text", "xlsx"), ("live_time",)),
    **dict.fromkeys(("npy", "npz", "mat", "mat73", "parquet", "hdf5"), ("sheet", "live_time")),
}


def read_file(path: Path, options: ReadOptions) -> Recording:
    """Every unit of any supported file or folder, or of standard input for "-". Errors start with the path."""
    try:
        recording = _read(path, options)
    except MissingExtra:
        raise
    except FileNotFoundError as error:
        raise ValueError(f"{error.filename or path}: no such file or folder; check the path") from None
    except PermissionError as error:
        raise ValueError(f"{error.filename or path}: no permission to read it") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except MemoryError:
        raise ValueError(f"{path}: it does not fit in memory; split the recording") from None
    except Exception as error:  # each library has its own errors for a broken file
        reason = f"{type(error).__name__}: {error}"
        raise ValueError(f"{path}: it cannot be read, and may be damaged or cut short ({reason})") from error
    if not recording.trains:
        raise ValueError(f"{path}: there are no events in it")
    if options.values and not all(train.measured for train in recording.values()):
        raise ValueError(f"{path}: it is no table of values; give a column of them, beside their times")
    return replace(recording, sources=(path, *recording.sources))


def _read(path: Path, options: ReadOptions) -> Recording:
    if str(path) == "-":
        return read_text(_text(sys.stdin.buffer), options)
    path.stat()
    kind = _kind(path) if path.is_file() else _folder_kind(path) if path.is_dir() else "text"
    for name in _FOREIGN_OPTIONS.get(kind, ()):
        if getattr(options, name) and not options.listing:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to this format ({kind}); leave it out")
    if kind == "text":
        limits.check_text(path.stat().st_size)
        with path.open("rb") as file:
            return read_text(_text(file, path.stat().st_size), options)
    reader: Callable[[Path, ReadOptions], Recording]
    reader = getattr(_module(_MODULES.get(kind, kind)), f"read_{kind}")
    return reader(path.parent if kind in _SORTINGS and path.is_file() else path, options)


def _module(name: str) -> ModuleType:
    return import_module(f"{__package__}{'.sortings' * (name in _SORTINGS)}.{name}")


def _folder_kind(folder: Path) -> str:
    if (folder / ".zgroup").is_file() or (folder / "zarr.json").is_file():
        return "zarr"
    if _module("phy").is_phy(folder):
        return "phy"
    if _module("spikeinterface").sorting_in(folder):
        return "spikeinterface"
    if _module("alf").spike_folders(folder):
        return "alf"
    return "parquet" if _module("parquet").parts_of(folder) else "phy"


def _kind(path: Path) -> str:
    if path.name in ("params.py", "spike_times.npy") and _module("phy").is_phy(path.parent):
        return "phy"
    if path.name == "spikes.times.npy" and path.with_name("spikes.clusters.npy").is_file():
        return "alf"
    if path.name == "spikes.npy" and _module("spikeinterface").sorting_in(path.parent) == path.parent:
        return "spikeinterface"
    with path.open("rb") as file:
        start = file.read(520)
    if start.startswith(_GZIP):
        with gzip.open(path) as packed:
            return "fits" if packed.read(9) == b"SIMPLE  =" else "text"
    if start.startswith(b"PK\x03\x04"):
        return _archive_kind(path)
    if start.startswith(b"MATLAB 7.3") or (path.suffix.lower() == ".mat" and _HDF5 in start):
        return "mat73"
    if start.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0" in start[:4]):
        return "mat"
    if _HDF5 in (start[:8], start[512:]):
        return "nwb" if path.suffix.lower() == ".nwb" or _module("hdf5").is_nwb(path) else "hdf5"
    for magic, kind in _MAGIC.items():
        if start.startswith(magic):
            return kind
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise ValueError(f"it is {what}")
    if start and (name := _BINARY_SUFFIXES.get(path.suffix.lower())):
        raise ValueError(f"it does not start as {name} files do; fetch it again, or rename it if it is text")
    return "text"


def _archive_kind(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if any(name.startswith("xl/") for name in members):
        return "xlsx"
    if any(name.endswith(".npy") for name in members):
        return "npz"
    raise ValueError("it is an archive, but neither xlsx nor .npz; unpack it, or save a spreadsheet as xlsx or CSV")


def _text(file: IO[bytes] | gzip.GzipFile, size: int = 0) -> bytes:
    """All of a stream, unpacked if it is gzip, and never more than the limit."""
    pieces: list[bytes] = []
    while piece := file.read(2**24 if pieces else max(size, 2**24)):
        pieces.append(piece)
        limits.check_text(sum(map(len, pieces)))
    data = b"".join(pieces)
    packed = data.startswith(_GZIP) and not isinstance(file, gzip.GzipFile)
    return _text(gzip.GzipFile(fileobj=BytesIO(data))) if packed else data
