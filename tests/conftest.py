import os
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from chillerd.cli.main import main
from chillerd.settings import writable_paths
from tests.support.plants import settings_of
from tests.support.rig import Rig
from tests.support.unlike_plant import unlike

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and so would the processes that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test may reach a real plant, state directory or systemd through the environment."""
    for name in os.environ:
        if name.startswith(("CHILLERD_", "WATCHDOG_", "NOTIFY_", "STATE_DIRECTORY", "JOURNAL_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg"))


@pytest.fixture(autouse=True)
def var_lib(tmp_path, monkeypatch):
    """Stands for /var/lib, with a folder of units beside it."""
    monkeypatch.setattr(writable_paths, "UNITS", tmp_path / "units")
    monkeypatch.setattr(writable_paths, "STATE_ROOT", tmp_path / "var-lib")
    return writable_paths.STATE_ROOT


@pytest.fixture
def state_dir():
    """In memory where that can be had: thousands of cycles each sync their state."""
    with tempfile.TemporaryDirectory(
        dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    ) as name:
        yield Path(name)


@pytest.fixture
def plant(state_dir):
    """Builds a rig on one of the paper's plants, and by default lets it settle for an hour."""

    def build(case=3, *, load=1440, settle=True, **changes):
        rig = Rig(settings_of(case, **changes), state_dir, load)
        if settle:
            rig.run(minutes=65)
            rig.forget()
        return rig

    return build


@pytest.fixture
def mixed(state_dir):
    """Builds a rig on the plant of unlike chillers, and lets it settle."""

    def build(way, load=3000, *, minutes=40, **changes):
        rig = Rig(unlike(way, **changes), state_dir, load)
        rig.run(minutes=minutes)
        return rig

    return build


@pytest.fixture
def chillerd(capfd):
    """Runs a command in this process, and gives its exit status, stdout and stderr."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit_:
            status = exit_.code
        return status, *capfd.readouterr()

    return run
