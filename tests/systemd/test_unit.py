import os
import re
import shutil
import subprocess

import pytest

from chillerd.settings import Purpose, load_settings, watchdog_needed_s
from chillerd.shipped_files import shipped
from tests.support.plants import free_port, tables_of, write_config
from tests.support.processes import Process, eventually

UNIT = shipped("systemd/chillerd.service")

needs_analyze = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def systemctl(*words):
    return subprocess.run(["systemctl", "--user", *words], capture_output=True, text=True)


@pytest.fixture(params=["shipped", "from init"])
def unit(request, chillerd, tmp_path):
    if request.param == "shipped":
        return UNIT
    directory = tmp_path / 'the "plant" at 100%'
    assert chillerd("init", directory)[0] == 0
    return shutil.copy(directory / "chillerd.service", tmp_path)


@pytest.mark.parametrize(("umask", "warned"), [(0o022, False), (0o027, True)])
def test_init_says_so_if_the_umask_hides_the_file_from_the_service(
    chillerd, tmp_path, umask, warned
):
    before = os.umask(umask)
    try:
        error = chillerd("init", tmp_path / "etc")[2]
    finally:
        os.umask(before)
    assert ("could not read the configuration" in error) is warned


@needs_analyze
def test_the_unit_verifies(unit):
    done = subprocess.run(
        ["systemd-analyze", "verify", "--recursive-errors=no", unit], capture_output=True
    )
    assert done.returncode == 0, done.stderr


@needs_analyze
def test_the_unit_is_hardened(unit):
    out = subprocess.check_output(
        ["systemd-analyze", "security", "--offline=true", unit], text=True
    )
    assert float(re.search(r"exposure level for .*: ([\d.]+)", out)[1]) <= 2.0


@pytest.mark.parametrize("name", ["case-1", "template"])
def test_its_watchdog_suits_the_shipped_plants(name):
    settings = load_settings(shipped(f"config/{name}.toml"), Purpose.RUN)
    assert int(re.search(r"^WatchdogSec=(\d+)", UNIT.read_text(), re.M)[1]) >= watchdog_needed_s(
        settings
    )


def test_it_starts_reloads_and_stops_under_a_user_level_systemd(chillerd, tmp_path):
    if not shutil.which("systemctl") or systemctl("show-environment").returncode:
        pytest.skip("no user-level systemd is running here")
    chillerd("init", tmp_path)
    tables = tables_of(1, gateway={"port": free_port()}, service={"state_dir": "state"})
    config = write_config(tmp_path / "chillerd.toml", tables)
    # A user's manager cannot change user or set up the sandbox, so only the life cycle is kept.
    kept = r"(\[(Unit|Service)\]|(Type|Exec\w+|Restart\w*|WatchdogSec|Environment)=.*)"
    lines = [
        line
        for line in (tmp_path / "chillerd.service").read_text().splitlines()
        if re.fullmatch(kept, line)
    ]
    unit = tmp_path / f"chillerd-smoke-{os.getpid()}.service"
    unit.write_text("\n".join(lines) + "\n")
    with Process("sim", config) as sim:
        sim.next_line()
        assert systemctl("link", "--runtime", unit).returncode == 0
        try:
            assert systemctl("start", unit.name).returncode == 0
            eventually(
                lambda: "optimizing" in systemctl("show", "-p", "StatusText", unit.name).stdout
            )
            assert systemctl("reload", unit.name).returncode == 0
            assert systemctl("stop", unit.name).returncode == 0
            assert "Result=success" in systemctl("show", "-p", "Result", unit.name).stdout
        finally:
            systemctl("stop", unit.name)
            systemctl("disable", "--runtime", unit.name)
