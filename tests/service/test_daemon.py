"""The service as a process, against the simulator as a process."""

import json
import os
import re
import resource
import shutil
import signal
import socket
import subprocess
import urllib.request
from contextlib import ExitStack, chdir

import pytest

from chillerd.settings import Role, Settings
from chillerd.simulator.plant import SimulatedPlant
from tests.support.plants import PAPER_DISPATCH, free_port, write_config
from tests.support.processes import COMMAND, PATIENCE_S, eventually
from tests.support.raw_gateway import RawGateway


def points(chillerd, site):
    return {
        row["point"]: row["value"]
        for row in json.loads(chillerd("points", site.config, "--json")[1])
    }


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE_S) as reply:
        return reply.read().decode()


@pytest.mark.parametrize(("load", "dispatch"), PAPER_DISPATCH.items())
def test_the_registers_come_to_hold_the_papers_dispatch(site, chillerd, load, dispatch):
    for chiller in site.tables["chillers"]:
        del chiller["power"]  # or a chiller that starts is waited for, until its meter has risen
    write_config(site.config, site.tables)
    site.sim(load)
    site.run().until("cycle", cycle=5, reason="optimal")
    values = points(chillerd, site)
    assert [values[f"chillers.CH-{n}.plr"] for n in range(1, 7)] == pytest.approx(
        dispatch, abs=0.0011
    )
    assert [values[f"chillers.CH-{n}.enable"] for n in range(1, 7)] == [plr > 0 for plr in dispatch]
    if shutil.which("mbpoll"):
        command = f"mbpoll -0 -1 -p {site.port} -t 4 -r 100 -c 6 127.0.0.1".split()
        words = re.findall(r"\]:\s+(\d+)", subprocess.check_output(command, text=True))
        assert [int(word) / 1000 for word in words] == pytest.approx(dispatch, abs=0.0011)


def test_a_gateway_that_is_down_at_start_or_dies_later_never_ends_it(site):
    daemon = site.run()
    daemon.until("cycle", mode="starting")
    for _ in range(2):
        sim = site.sim()
        daemon.until("cycle", mode="optimizing")
        sim.popen.kill()
        daemon.until("cycle", mode="holding")
        daemon.until("cycle", mode="released")


def test_systemd_hears_of_each_step_and_sigterm_releases(site, chillerd, tmp_path):
    site.sim()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        name = f"chillerd-test-{site.port}"
        listener.bind(f"\0{name}")
        listener.settimeout(PATIENCE_S)
        daemon = site.run(NOTIFY_SOCKET=f"@{name}", WATCHDOG_USEC="180000000")
        assert listener.recv(999) == b"READY=1"
        assert listener.recv(999).startswith(b"WATCHDOG=1\nSTATUS=optimizing")
        for text in (site.config.read_text(), "[[["):
            site.config.write_text(text)
            daemon.popen.send_signal(signal.SIGHUP)
            eventually(lambda: listener.recv(999).startswith(b"RELOADING=1\nMONOTONIC_USEC="))
            eventually(lambda: listener.recv(999) == b"READY=1")
        site.configure()
        daemon.popen.terminate()
        eventually(lambda: listener.recv(999) == b"STOPPING=1")
    assert daemon.wait() == 0
    assert points(chillerd, site)["points.in_control"] is False


def test_a_watchdog_that_is_too_short_is_refused(site, chillerd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "5000000")
    status, _, error = chillerd("run", site.config)
    assert status == 2
    assert "Set WatchdogSec=" in error


def test_release_spares_a_live_daemon_and_needs_no_good_file_after_a_kill(site, chillerd):
    site.sim()
    daemon = site.run()
    daemon.until("cycle", cycle=2)
    assert chillerd("run", site.config)[0] == 1
    assert chillerd("release", site.config)[0] == 0
    daemon.popen.kill()
    daemon.wait()
    assert points(chillerd, site)["points.in_control"] is True
    assert chillerd("status", site.config)[0] == 1
    site.config.write_text("[[[")
    assert chillerd("release", site.config)[0] == 0
    site.configure()
    assert points(chillerd, site)["points.in_control"] is False


def test_release_fails_when_the_gateway_is_down(site, chillerd):
    status, out, _ = chillerd("release", site.config)
    assert status == 1
    assert "cannot connect" in json.loads(out.splitlines()[-1])["detail"]


def test_status_and_pause_share_the_one_connection_and_a_pause_survives_a_restart(site, chillerd):
    sim = SimulatedPlant(Settings(**site.tables), 2400)
    with RawGateway(sim.memory, one_connection=True) as device:
        site.port = device.port
        site.configure()
        daemon = site.run()
        daemon.until("cycle", mode="optimizing")
        assert chillerd("pause", site.config, "--chiller", "CH-6")[0] == 0
        assert chillerd("pause", site.config, "--chiller", "CH-9")[0] == 2
        assert chillerd("pause", site.config)[0] == 0
        daemon.until("cycle", reason="paused")
        assert (sim.get(Role.IN_CONTROL), device.connections) == (0, 1)

        daemon.popen.kill()
        daemon = site.run()
        assert daemon.until("cycle")["reason"] == "paused"
        assert chillerd("resume", site.config)[0] == 0
        daemon.until("cycle", mode="optimizing")
        status = json.loads(chillerd("status", site.config, "--json")[1])
        assert status["chillers"]["CH-6"]["out_of_service"]
        assert re.search(r"CH-6 +stopped, out of service", chillerd("status", site.config)[1])
        daemon.popen.kill()


def test_a_reload_keeps_the_timers_and_a_bad_file_changes_nothing(site, chillerd):
    site.configure({"min_on_s": 900})
    site.sim()
    daemon = site.run()
    daemon.until("cycle", cycle=12)
    site.config.write_text("[control]\nreserv = 1\n")
    daemon.popen.send_signal(signal.SIGHUP)
    assert (
        "did you mean reserve" in daemon.until("alarm_raised", alarm="settings_rejected")["detail"]
    )
    daemon.until("cycle", mode="optimizing")

    site.configure({"min_on_s": 900, "advisory": True})
    daemon.popen.send_signal(signal.SIGHUP)
    daemon.until("alarm_cleared", alarm="settings_rejected")
    daemon.until("cycle", advisory=True)
    assert points(chillerd, site)["points.in_control"] is False
    assert (
        800
        < json.loads(chillerd("status", site.config, "--json")[1])["chillers"]["CH-1"]["wait_s"]
        < 899.1
    )


def test_metrics_are_served_when_asked_for_and_keep_names_as_text(site):
    port = free_port()
    site.configure(service={"metrics_port": port}, plant={"name": 'East "wing" \\'})
    site.sim()
    site.run().until("cycle", cycle=3)
    text = scrape(port)
    assert 'chillerd_mode{mode="optimizing",plant="East \\"wing\\" \\\\"} 1.0' in text
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)


@pytest.mark.parametrize("stdout", ["blocked", "closed"])
def test_a_stuck_or_closed_stdout_does_not_stop_control(site, stdout):
    site.sim()
    reader, writer = os.pipe()
    if stdout == "closed":
        os.close(reader)
    else:
        os.set_blocking(writer, False)
        while os.write(writer, bytes(1 << 20)) == 1 << 20:
            pass
        os.set_blocking(writer, True)
    command = [*COMMAND, "run", site.config, "--cycles", "5"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=PATIENCE_S)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_under_journald_each_line_carries_its_priority(site, tmp_path):
    with (tmp_path / "journal").open("w+") as journal:
        stat = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stat.st_dev}:{stat.st_ino}", "TZ": "Odd/Zone+25"}
        subprocess.run(
            [*COMMAND, "run", site.config, "--cycles", "2"], stdout=journal, env=env, check=True
        )
        journal.seek(0)
        lines = [(line[:3], json.loads(line[3:])) for line in journal]
    assert {(prefix, event["level"]) for prefix, event in lines} == {
        ("<6>", "info"),
        ("<4>", "warning"),
        ("<3>", "error"),
    }
    assert [event["cycle"] for _, event in lines if event["event"] == "cycle"] == [1, 2]


@pytest.mark.parametrize(
    "words", [["run", "{}"], ["release", "{}"], ["run", "{}", "--cycles", "0"]]
)
def test_under_journald_a_refusal_at_the_start_is_an_error(site, chillerd, monkeypatch, words):
    site.config.write_text("[control]\nreserv = 1\n")
    stat = os.fstat(2)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stat.st_dev}:{stat.st_ino}")
    status, _, error = chillerd(*(word.format(site.config) for word in words))
    assert status == 2
    assert len(error.splitlines()) > 1
    assert {line[:3] for line in error.splitlines()} == {"<3>"}


def test_neither_a_reload_that_hangs_nor_idle_clients_stop_cycles_or_the_exit(site, tmp_path):
    plant, port = site.plant(), free_port()
    site.configure(service={"metrics_port": port, "state_dir": "s"})
    daemon = site.run()
    daemon.until("cycle")
    resource.prlimit(daemon.popen.pid, resource.RLIMIT_NOFILE, (64, 64))
    site.config.unlink()
    os.mkfifo(site.config)  # to open it waits for ever, as on a lost network disk
    daemon.popen.send_signal(signal.SIGHUP)
    with ExitStack() as idle:
        for _ in range(200):
            idle.enter_context(socket.create_connection(("127.0.0.1", port)))
        trickling = idle.enter_context(socket.socket(socket.AF_UNIX))
        with chdir(tmp_path / "s"):
            trickling.connect("control.sock")
        trickling.sendall(b'{"do"')
        later = scrape(port).partition("\nchillerd_cycles_total{")[2].split()[1]
        assert daemon.until("cycle", cycle=float(later) + 5)["mode"] == "optimizing"
        daemon.popen.terminate()
        assert daemon.wait() == 0
    assert not plant.get(Role.IN_CONTROL)
    assert [line for line in daemon.lines if "alarm_raised" in line and "state" in line] == []
