"""`check` knows where the unit lets the service write."""

import pytest

from chillerd.settings import writable_paths
from tests.support.plants import tables_of, write_config


@pytest.fixture
def warns(chillerd, tmp_path, monkeypatch):
    monkeypatch.setattr(writable_paths, "STATE_ROOT", tmp_path / "lib")
    monkeypatch.setattr(writable_paths, "UNITS", tmp_path / "units")

    def warns(state_dir):
        tables = tables_of(3, service={"state_dir": state_dir} if state_dir else {})
        status, _, error = chillerd("check", write_config(tmp_path / "chillerd.toml", tables))
        assert status == 0
        return "service.state_dir: under systemd, the unit cannot write" in error

    return warns


def test_the_shipped_unit_can_write_only_its_own_state_directory(warns):
    directories = [None, "lib/chillerd", "lib/chillerd/east", "lib/chillerd-east", "state"]
    assert list(filter(warns, directories)) == ["lib/chillerd-east", "state"]


def test_the_installed_unit_and_its_drop_ins_count(warns, chillerd, tmp_path):
    chillerd("init", tmp_path)
    (drop_ins := tmp_path / "units/chillerd-east.service.d").mkdir(parents=True)
    (tmp_path / "chillerd.service").rename(tmp_path / "units/chillerd-east.service")
    (drop_ins / "override.conf").write_text(
        f'[Service]\nStateDirectory=\nStateDirectory=east\nReadWritePaths="-{tmp_path}/my state"\n'
    )
    assert list(filter(warns, ["lib/chillerd", "lib/east", "my state"])) == ["lib/chillerd"]
