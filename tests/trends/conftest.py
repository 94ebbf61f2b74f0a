import pytest

from tests.trends.exports import history_of


@pytest.fixture
def save(tmp_path):
    """Writes files by name, and gives their folder."""

    def save(files):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path

    return save


@pytest.fixture
def read(save):
    """The load history of one export, whatever its format. None reads the last one again."""

    def read(content, *flags):
        return history_of(
            save({} if content is None else {"trend.csv": content}) / "trend.csv", *flags
        )

    return read
