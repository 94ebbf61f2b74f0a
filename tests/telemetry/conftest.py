import json
from types import SimpleNamespace

import pytest

from chillerd.cli import status as command


@pytest.fixture
def show(chillerd, monkeypatch):
    """The lines that `chillerd status` prints of a status, with single spaces."""
    monkeypatch.delenv("COLUMNS", raising=False)

    def show(status, *flags, raw=False):
        service = SimpleNamespace(status=lambda: json.loads(json.dumps(status)))
        monkeypatch.setattr(command, "Service", lambda _: service)
        lines = chillerd("status", "-", *flags)[1].splitlines()
        return lines if raw else [" ".join(line.split()) for line in lines]

    return show
