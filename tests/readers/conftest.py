import pytest

import bftsym


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, **options):
        path = tmp_path / "events.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bftsym.read(path, **options)

    return read
