import time

import pytest

from tests.support.plants import settings_of
from tests.support.recording import NOON, RecordingRig


@pytest.fixture
def recording(state_dir):
    """Builds a rig that records. Case 1 has a handshake, water temperatures and power meters."""
    rigs = []

    def build(*, load=4000, at=NOON, **changes):
        rigs.append(RecordingRig(settings_of(1, **changes), state_dir, load, at))
        return rigs[-1]

    yield build
    for rig in rigs:
        rig.recorder.close()


@pytest.fixture
def new_york(monkeypatch):
    """Clocks go forward at 02:00 on 14 March 2027, and back at 02:00 on 7 November."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        yield
    time.tzset()
