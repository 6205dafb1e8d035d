import pytest

import bftsym
from bftsym.readers.objects.trains import as_train
from bftsym.readers.window import asked_on, settle


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, **options):
        path = tmp_path / "events.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bftsym.read(path, **options)

    return read


@pytest.fixture
def seen():
    """What a fit is given: the one train of a source, settled under these options."""

    def settled(source, t_start=None, t_stop=None, intervals=None, resolution=None):
        train = as_train(source)
        return settle(train, asked_on(train.clock, t_start, t_stop, intervals, resolution))

    return settled
