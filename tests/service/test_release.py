"""After a crash the plant is handed back, whatever has become of the file, and from any shell."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

from chillerd import shipped_files
from chillerd.service.cycle import Cycle
from chillerd.settings import Role
from chillerd.settings.stored_copy import UNRELEASED, recall
from tests.support.plants import HANDSHAKE, free_port
from tests.support.processes import as_user, full_disk

LIMITS = {"setpoint": "limit"}
ADVISORY = LIMITS | {"advisory": True}
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def plant(site):
    plant = site.plant()
    site.configure(LIMITS)
    return plant


@pytest.fixture
def serve(site, chillerd, monkeypatch):
    """Runs the service for a cycle in this process, and gives the alarms that it raised."""

    def serve(*, crash=False, **environment):
        with monkeypatch.context() as patch:
            patch.setattr(signal, "signal", lambda *_: None)
            for name, value in environment.items():
                patch.setenv(name, str(value))
            if crash:
                patch.setattr(Cycle, "hand_back", lambda _: False)
            status, out, error = chillerd("run", site.config, "--cycles", 1)
        assert (status, error) == (0, "")
        events = map(json.loads, out.splitlines())
        return {e["alarm"]: e["detail"] for e in events if e["event"] == "alarm_raised"}

    return serve


def is_handed_back(plant):
    limits = {plant.get(Role.PLR, name) for name in plant.chillers}
    return limits == {1} and not plant.get(Role.IN_CONTROL)


@pytest.mark.parametrize(
    "edit",
    [
        lambda site: site.configure(ADVISORY),
        lambda site: site.configure({"setpoint": "target"}, without=HANDSHAKE),
        lambda site: site.configure(LIMITS, plant={"name": "renamed"}),
        lambda site: site.configure(LIMITS, service={"state_dir": "elsewhere"}),
        lambda site: setattr(site, "port", free_port()) or site.configure(LIMITS),
        lambda site: site.config.unlink(),
    ],
    ids=["advisory", "points", "name", "state_dir", "gateway", "removed"],
)
def test_release_goes_by_the_settings_in_force_not_an_edit(site, plant, serve, chillerd, edit):
    serve(crash=True)
    assert not is_handed_back(plant)
    edit(site)
    assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)


def test_an_edit_to_automatic_does_not_make_release_write(site, plant, serve, chillerd):
    site.configure(ADVISORY)
    assert "not_handed_back" not in serve(crash=True)
    site.configure(LIMITS)
    assert "Advisory mode writes nothing" in chillerd("release", site.config)[1]
    assert plant.memory.client_writes == 0


@pytest.mark.parametrize("without", [(), HANDSHAKE])
def test_an_advisory_start_says_that_the_plant_is_still_ours_and_its_advice_works(
    site, plant, serve, chillerd, without
):
    site.configure(LIMITS, without=without)
    serve(crash=True)
    site.configure({"advisory": True, "setpoint": "target"}, without=without)
    writes = plant.memory.client_writes
    assert "not_handed_back" in serve()
    assert "not_handed_back" in serve(crash=True)
    assert plant.memory.client_writes == writes

    assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)
    writes = plant.memory.client_writes
    assert "not_handed_back" not in serve()
    chillerd("release", site.config)
    assert plant.memory.client_writes == writes


def test_an_advisory_start_after_a_hand_back_raises_nothing(site, plant, serve):
    site.configure(LIMITS, without=HANDSHAKE)
    serve()
    site.configure(ADVISORY, without=HANDSHAKE)
    assert "not_handed_back" not in serve()


def test_with_no_record_of_who_took_the_plant_release_needs_force(site, plant, serve, chillerd):
    plant.set(Role.IN_CONTROL, None, True)
    site.configure(ADVISORY)
    assert "--force" in serve()["not_handed_back"]
    chillerd("release", site.config)
    assert plant.memory.client_writes == 0
    assert chillerd("release", site.config, "--force")[0] == 0
    assert is_handed_back(plant)


def test_a_full_disk_leaves_no_stale_copy_to_mislead_release(site, plant, serve, chillerd):
    site.configure(ADVISORY)
    serve()
    site.configure(LIMITS)
    with full_disk():
        assert "state_not_saved" in serve(crash=True)
        assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)


def test_a_version_1_copy_opens_as_the_unreleased_one(tmp_path):
    shutil.copy(STORED / "settings-1.json", tmp_path / UNRELEASED)
    assert recall(tmp_path, UNRELEASED).settings.release.chillers == ("North",)


def test_a_shell_finds_what_the_unit_left_and_not_an_older_trial_by_hand(
    site, plant, serve, chillerd, var_lib
):
    site.configure(ADVISORY)
    serve()
    serve(crash=True, STATE_DIRECTORY=var_lib / "chillerd", CHILLERD_CONTROL__ADVISORY="false")
    assert str(var_lib / "chillerd") in chillerd("status", site.config)[2]
    assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)


def test_a_shell_finds_a_stopped_service_through_its_unit(site, plant, serve, chillerd, tmp_path):
    (tmp_path / "units").mkdir()
    (tmp_path / "units/chillerd.service").write_text(
        f"[Service]\nExecStart=chillerd run {site.config}\nReadWritePaths={tmp_path}/srv\n"
    )
    serve(crash=True, CHILLERD_SERVICE__STATE_DIR=tmp_path / "srv/east")
    site.configure(ADVISORY)
    assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)


@pytest.mark.parametrize("variable", ["STATE_DIRECTORY", "CHILLERD_SERVICE__STATE_DIR"])
def test_a_shell_finds_a_service_whose_environment_it_lacks(
    site, plant, chillerd, tmp_path, variable
):
    daemon = site.run(**{variable: str(tmp_path / "unit"), "CHILLERD_PLANT__NAME": "East"})
    daemon.until("cycle", mode="optimizing")
    assert chillerd("status", site.config)[1].startswith("East: optimizing")
    for flags in ([], ["--force"]):
        assert "left_alone" in chillerd("release", site.config, *flags)[1]
    assert not is_handed_back(plant)
    assert "another chillerd runs" in chillerd("run", site.config)[2]
    assert chillerd("pause", site.config)[0] == 0
    daemon.until("cycle", reason="paused")


def test_one_file_may_serve_two_plants_told_apart_by_the_environment(
    site, plant, serve, chillerd, monkeypatch
):
    serve(crash=True, CHILLERD_PLANT__NAME="East")
    serve(crash=True, CHILLERD_PLANT__NAME="West", CHILLERD_GATEWAY__PORT=free_port())
    monkeypatch.setenv("CHILLERD_PLANT__NAME", "East")
    assert chillerd("release", site.config)[0] == 0
    assert is_handed_back(plant)


@pytest.mark.parametrize("umask", [0o027, 0o077])
def test_release_by_another_user_leaves_files_their_owner_and_mode(
    site, plant, serve, chillerd, tmp_path, umask
):
    def files():
        stats = {path.name: path.stat() for path in directory.iterdir()}
        return {name: (s.st_uid, s.st_gid, s.st_mode & 0o777) for name, s in stats.items()}

    directory = tmp_path / "state"
    directory.mkdir(mode=0o750)
    owner = (os.getuid(), os.getgid()) if os.getuid() else (4321, 4322)
    os.chown(directory, *owner)
    site.configure(LIMITS, service={"state_dir": "state"})
    before = os.umask(umask)
    try:
        serve(crash=True)
        assert set(files().values()) == {(*owner, 0o640)}
        (directory / "state.json").chmod(0o660)
        (directory / "state.json.new").touch(0o400)
        assert chillerd("release", site.config)[0] == 0
    finally:
        os.umask(before)
    assert json.loads((directory / "state.json").read_text())["handed_back"]
    assert files()["state.json"] == (*owner, 0o660)


@pytest.fixture
def public_install(state_dir, chillerd, monkeypatch):
    """What `release` reads of its installation, for a user who cannot enter the checkout."""
    package = state_dir / "install"
    for folder in ("config", "systemd"):
        shutil.copytree(shipped_files.shipped(folder), package / "shipped" / folder)
    (package / "chillerd-0.dist-info").mkdir()
    (package / "chillerd-0.dist-info/METADATA").write_text("Name: chillerd\nVersion: 0\n")
    for path in (package, *package.rglob("*")):
        path.chmod(0o755)
    monkeypatch.setattr(shipped_files, "_PACKAGE", package)
    monkeypatch.syspath_prepend(package)
    chillerd("release", "--help")  # imports its modules


@pytest.mark.skipif(os.getuid() != 0, reason="only root can act as another user")
@pytest.mark.usefixtures("public_install")
def test_a_user_outside_the_group_is_refused_and_writes_nothing(
    site, plant, serve, chillerd, state_dir
):
    state_dir.chmod(0o755)
    site.config = state_dir / "plant.toml"
    site.configure(LIMITS, service={"state_dir": "state"})
    site.config.chmod(0o644)
    serve(crash=True)
    with as_user(4321, group=4321):
        status, _, error = chillerd("release", site.config)
    assert (status, "join the service's group" in error) == (1, True)
    assert not is_handed_back(plant)
