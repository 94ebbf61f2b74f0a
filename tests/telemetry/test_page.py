"""The live page and the metrics over HTTP, and the page in a real browser."""

import sqlite3
import time
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
from structlog.testing import capture_logs

from chillerd.history.database import FILE_NAME
from chillerd.history.recent import recent_cycles
from chillerd.plant.units import RT
from chillerd.telemetry import last_day, status_page
from chillerd.telemetry.metrics_port import MetricsPort
from chillerd.telemetry.status_page import StatusPage
from tests.support.browser import CHROMIUM, Browser
from tests.support.plants import free_port, tables_of, write_config
from tests.support.processes import Process, eventually
from tests.support.view_plants import HOSTILE, numbered, rig_of, water


class Served:
    def __init__(self):
        self.status, self.uptime, self.port = None, 0.0, free_port()
        self.url = f"http://127.0.0.1:{self.port}/status"
        self.metrics = MetricsPort(lambda: self.status, StatusPage(lambda: self.uptime))
        self.start()

    def start(self):
        self.metrics.move_to("127.0.0.1", self.port)

    def show(self, rig):
        self.status = rig.cycle.status
        self.uptime += 60
        self.metrics.page.update(self.status)


def fetch(port, path, method="GET"):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


@pytest.fixture
def served(monkeypatch):
    monkeypatch.setattr(status_page, "_LONGEST_REFRESH_S", 0.2)
    served = Served()
    yield served
    served.metrics.close()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("chromium is not installed")
    with Browser(tmp_path_factory.mktemp("chromium")) as browser:
        yield browser


def test_only_status_gives_the_page_and_it_takes_no_commands(served, state_dir):
    assert "has not finished a cycle yet" in fetch(served.port, "/status")[1]
    served.show(rig_of(["CH-1"], state_dir))
    assert "<main" in fetch(served.port, "/status?from=bookmark")[1]
    for path in ("/", "/metrics", "/status/x"):
        assert "chillerd_cycles_total{" in fetch(served.port, path)[1]
    assert fetch(served.port, "/status", "POST")[0] == 501


def test_a_scrape_may_name_its_metrics(served, state_dir):
    names = {"chillerd_load_kw", "chillerd_cycles_total", "process_cpu_seconds_total"}
    path = "/metrics?" + "&".join(f"name[]={name}" for name in names)
    assert fetch(served.port, path)[0] == 200
    served.show(rig_of(["CH-1"], state_dir))
    lines = fetch(served.port, path)[1].splitlines()
    assert {line.split()[0].split("{")[0] for line in lines if line[0] != "#"} == names


def test_a_page_that_cannot_be_drawn_is_logged_once_and_spares_the_metrics(
    served, state_dir, monkeypatch
):
    rig = rig_of(["CH-1"], state_dir)
    monkeypatch.setattr(status_page, "render_page", None)
    with capture_logs() as events:
        for _ in range(2):
            served.show(rig)
            assert [fetch(served.port, path)[0] for path in ("/status", "/")] == [500, 200]
    assert [event["event"] for event in events] == ["unavailable"]


def test_the_last_day_is_averaged_bounded_and_broken_at_a_gap():
    times = [at for at in range(0, 2 * 86_400, 20) if not 150_000 < at < 160_000]
    day = last_day.extended(
        (), (last_day.sample(at, 100 * RT.scale, 60 if at < 160_000 else None, 50) for at in times)
    )
    assert 250 < len(day) <= 288
    load, efficiency = last_day.charts(day, times[-1], 20, RT, 0)
    assert np.isnan(load.marks[0].y).sum() == 1
    lines = {m.label: m.y[~np.isnan(m.y)] for m in (load.marks[0], *efficiency.marks[::2])}
    for label, value in {"": 100, "Measured": 0.6, "Modelled": 0.5}.items():
        assert lines[label] == pytest.approx(value)
    assert len(lines["Measured"]) + len(lines["Modelled"]) == len(day)


def test_a_clock_that_is_set_back_leaves_nothing_in_the_future():
    day = last_day.extended((), (last_day.sample(at, 1, 1, 1) for at in (0, 600, 9000, 1200)))
    assert [each.at for each in day] == [0, 600, 1200]


def test_the_service_draws_the_day_from_before_its_restart(chillerd, tmp_path):
    port, state = free_port(), tmp_path / "state"
    service = {"metrics_port": port, "state_dir": str(state)}
    config = write_config(
        tmp_path / "plant.toml", tables_of(3, gateway={"port": free_port()}, service=service)
    )
    history, now = state / FILE_NAME, time.time()
    assert recent_cycles(history, 0, now) == []
    with Process("run", config, "--cycles", 1) as first:
        assert first.wait() == 0
    with closing(sqlite3.connect(history)) as db, db:
        db.execute("UPDATE cycles SET at = at - 7200, load = 1900, measured_kw = 1140")
    with Process("run", config) as second:
        second.until("cycle")
        page = eventually(lambda: ">2,000<" in (page := fetch(port, "/status")[1]) and page)
    assert "gateway_unreachable" in page
    (tmp_path / "damaged").write_bytes(b"not a history" * 100)
    assert recent_cycles(tmp_path / "damaged", 0, now) == []


@pytest.mark.parametrize("names", [numbered(1), numbered(60), HOSTILE], ids=len)
def test_the_page_fits_a_phone_keeps_names_as_text_and_loads_nothing_else(
    browser, served, state_dir, names
):
    rig = rig_of(names, state_dir, cycles=1, plant={"name": names[1 % len(names)]}, points=water())
    rig.inject(f"trip:{names[0]}")
    rig.run(cycles=2)
    served.show(rig)
    browser.open(served.url)
    shown = "[...document.querySelectorAll('.chillers bdi')].map(name => name.textContent)"
    assert browser.evaluate(shown) == names
    assert browser.evaluate("document.title") == f"ALARM: {rig.settings.plant.name}"
    assert rig.cycle.status["alarms"][0]["check"] in browser.text
    assert browser.evaluate("document.querySelectorAll('script, img').length") == 1
    for width in (320, 768, 900, 1280):
        browser.resize(width)
        assert browser.evaluate("document.documentElement.scrollWidth") == width
    assert {url for url in browser.requests if not url.startswith("data:")} == {served.url}
    assert browser.problems == []


def test_the_page_follows_the_plant_and_says_when_it_cannot(browser, served, state_dir):
    def says(words):
        eventually(lambda: words in browser.text)

    rig = rig_of(numbered(6), state_dir, points=water("F"))
    served.show(rig)
    browser.open(served.url, width=360)
    says("44.6 °F Supply water")
    rig.inject("trip:CH-3")
    rig.run(cycles=2)
    served.show(rig)
    says("CH-3 faulted")
    assert "are old" not in browser.text

    served.uptime += 600
    says("These figures are old. The service answers, but has finished no cycle for 10 min")
    served.metrics.close()
    says("The service does not answer")
    assert browser.evaluate("document.title").startswith("NO ANSWER")

    served.show(rig)
    served.start()
    eventually(lambda: browser.text.startswith("case-1"))
    assert browser.evaluate("document.title") == "ALARM: case-1"
