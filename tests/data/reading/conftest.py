import io

import pytest

from tretf.data.reading import read_series


@pytest.fixture
def read():
    """`read_series` on a file with the given text or bytes."""

    def read(content, *arguments, **options):
        return read_series(io.BytesIO(content.encode() if isinstance(content, str) else content), *arguments, **options)

    return read
