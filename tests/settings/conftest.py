import pytest

from chillerd.settings import Purpose, load_settings
from tests.support.plants import write_config


@pytest.fixture
def load(tmp_path):
    """Loads tables, text or bytes as the file plant.toml."""

    def load(content, purpose="RUN"):
        path = tmp_path / "plant.toml"
        if isinstance(content, dict):
            write_config(path, content)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, Purpose[purpose])

    return load
