"""Searches of a long text, a block at a time, so that each test after the first finds the block in the cache."""

from collections.abc import Iterator

import numpy as np

from bftsym.readers.arrays import Integers

BLOCK_BYTES = 2**17


def bytes_among(marks: bytes, data: bytes, start: int, stop: int) -> frozenset[int]:
    """Those of the `marks` that occur from `start` to `stop`."""
    absent = list(marks)
    for first in range(start, stop, BLOCK_BYTES):
        last = min(first + BLOCK_BYTES, stop)
        absent = [mark for mark in absent if data.find(mark, first, last) < 0]
    return frozenset(marks).difference(absent)


def places_of(mark: str, data: bytes) -> Integers:
    text = np.frombuffer(data, np.uint8)
    firsts = range(0, len(data) + 1, BLOCK_BYTES)
    return np.concatenate([first + np.flatnonzero(text[first : first + BLOCK_BYTES] == ord(mark)) for first in firsts])


def triples(data: bytes, start: int = 0, stop: int | None = None) -> Iterator[tuple[np.ndarray, ...]]:
    """Every three bytes on end, as arrays of the first, the second and the third of them."""
    text = np.frombuffer(data, np.uint8)[start:stop]
    for first in range(0, len(text), BLOCK_BYTES):
        block = text[first : first + BLOCK_BYTES + 2]
        yield block[:-2], block[1:-1], block[2:]
