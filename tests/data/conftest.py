import pytest

from bayes_tvarch.data import read_series


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as if from a file."""

    def read_content(content, **options):
        path = tmp_path / "series.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, **options)

    return read_content
