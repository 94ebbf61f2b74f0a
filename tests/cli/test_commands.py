import json
import re
import shlex
import signal
import subprocess
from urllib.request import urlopen

import pytest

from chillerd.cli import demo
from chillerd.cli.main import COMMANDS
from chillerd.cli.service_client import Service
from chillerd.shipped_files import shipped
from chillerd_drivers import DataType, Memory, Order, Point, RegisterServer, Table
from tests.support.plants import free_port, tables_of, write_config
from tests.support.processes import COMMAND, PATIENCE_S, Process, eventually
from tests.support.reset_plant import example

CASE_1 = shipped("config/case-1.toml")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_an_example(chillerd, command):
    status, out, _ = chillerd(command, "--help")
    assert status == 0
    assert f"chillerd {command}" in out.partition("example:")[2]


@pytest.mark.parametrize(
    "words",
    [
        ["solve", CASE_1, "--load", "nan"],
        ["solve", CASE_1, "--load", "1,5"],
        ["solve", CASE_1, "--load", 1, "--paper", "--warm"],
        ["solve", "missing.toml", "--load", 1],
        ["check", CASE_1.parent],
        ["run", CASE_1, "--cycles", 0],
        ["sim", CASE_1, "--at", 1, "trip:CH-9"],
        ["sim", CASE_1, "--load", 5000],
        ["init", CASE_1],
        ["demo", "--serve", 70000],
    ],
)
def test_bad_arguments_exit_2_with_a_message(chillerd, words):
    status, out, error = chillerd(*words)
    assert (status, out) == (2, "")
    assert error.strip()


def test_solve_prints_one_json_line_a_load(chillerd):
    _, out, _ = chillerd("solve", CASE_1, "--load", 5717, "--load", 9000, "--warm", "--json")
    first, second = map(json.loads, out.splitlines())
    fields = "load plr power_kw lower_bound_kw unmet_load surplus_load evaluations solve_ms"
    assert " ".join(first) == fields
    assert (round(first["power_kw"], 3), first["plr"]["CH-1"], second["unmet_load"]) == (
        3842.553,
        0,
        1380,
    )
    assert "3842.553" in chillerd("solve", CASE_1, "--load", 5717)[1]


def test_init_writes_an_advisory_plant_and_never_overwrites(chillerd, tmp_path):
    assert chillerd("init", tmp_path)[0] == 0
    config = tmp_path / "chillerd.toml"
    assert "advisory" in chillerd("check", config)[1]
    assert f" run {config}\n" in (tmp_path / "chillerd.service").read_text()
    config.write_text("mine")
    assert (chillerd("init", tmp_path)[0], config.read_text()) == (2, "mine")


def test_check_is_not_content_while_a_curve_is_the_templates(chillerd, tmp_path):
    chillerd("init", tmp_path)
    config = tmp_path / "chillerd.toml"
    status, out, _ = chillerd("check", config)
    assert (status, "ready to run" in out) == (0, False)
    assert "the curve of CH-1 and CH-2; [gateway]; [points]" in out
    config.write_text(config.read_text().replace("[110,", "[111,").replace("= 502", "= 503"))
    assert "the curve of CH-2; [points]" in chillerd("check", config)[1]
    config.write_text(config.read_text().replace("[60,", "[61,"))
    assert "ready to run" in chillerd("check", config)[1]


def test_check_gives_each_resets_band_and_who_stages(chillerd, tmp_path):
    out = chillerd("check", write_config(tmp_path / "plant.toml", example()))[1]
    assert "none: the BAS stages the chillers" in out
    assert "reset from 18 to 29.4 °C; a hand-back restores 24 °C" in out


def test_points_doubts_an_enable_that_holds_neither_of_its_codes(chillerd, tmp_path):
    memory = Memory({"enable": Point(Table.HOLDING, 9)})
    memory.set("enable", 3)
    with RegisterServer(memory) as server:
        tables = tables_of(3, gateway={"port": server.port})
        tables["chillers"][0]["enable"] = {"register": 40010}
        out = chillerd("points", write_config(tmp_path / "plant.toml", tables))[1]
    assert "CH-1.enable: it holds neither on (1) nor off (0)" in out


def test_points_shows_what_another_order_or_address_would_give(chillerd, tmp_path):
    served = {
        "load": Point(Table.INPUT, 0, DataType.FLOAT32, Order.CDAB),
        "supply": Point(Table.INPUT, 9),
    }
    memory = Memory(served)
    memory.set("load", 1234.56)
    memory.set("supply", 67)
    with RegisterServer(memory) as server:
        supply = {"register": 30011, "scale": 0.1, "unit": "C"}
        tables = tables_of(3, gateway={"port": server.port}, points={"supply_temp": supply})
        status, out, _ = chillerd("points", write_config(tmp_path / "plant.toml", tables))
    assert (status, memory.client_writes) == (1, 0)
    assert "input 0      30001     51EC 449A" in out
    assert 'order = "CDAB" would give 1234.56 RT  <- plausible' in out
    assert "address = 9 would give 6.7 C  <- plausible" in out


def test_sim_plays_a_profile_and_scripted_faults(chillerd, tmp_path):
    config = write_config(tmp_path / "plant.toml", tables_of(3, gateway={"port": free_port()}))
    (tmp_path / "load.csv").write_text("Time,Load\n2024-07-01 00:00,1\n2024-07-01 01:00,2\n")
    flags = [
        "--profile",
        tmp_path / "load.csv",
        "--scale",
        500,
        "--speed",
        7200,
        "--at",
        0,
        "trip:CH-1",
    ]

    def value(key):
        return next(
            r for r in json.loads(chillerd("points", config, "--json")[1]) if r["point"] == key
        )["value"]

    with Process("sim", config, *flags) as sim:
        sim.next_line()
        assert "cannot serve" in chillerd("sim", config)[2]
        for load in (1000, 500):
            eventually(lambda load=load: value("points.load") == load)
        assert value("chillers.CH-1.fault") is True
        sim.popen.terminate()
        assert sim.wait() == 0


def test_the_demo_loses_its_sensor_and_recovers_whatever_the_environment_says(
    chillerd, monkeypatch
):
    monkeypatch.setattr(demo, "_REAL_DAY_S", 0)
    monkeypatch.setenv("CHILLERD_CONTROL__ADVISORY", "true")
    status, out, _ = chillerd("demo", "--cycles", 80)
    events = list(map(json.loads, out.splitlines()))
    modes = [event["mode"] for event in events if event["event"] == "mode"]
    assert (status, modes) == (
        0,
        ["optimizing", "holding", "released", "released", "optimizing", "released"],
    )
    assert [event["advisory"] for event in events if event["event"] == "cycle"] == [False] * 80
    saving, plant = (event["message"] for event in events[-2:])
    figures = re.findall(r"([\d.]+)% (less|more)", saving)
    best, listed = (float(size) * (1 if way == "less" else -1) for size, way in figures)
    assert best < listed
    assert "best fixed order (CH-4, CH-5, CH-6, " in saving  # as a search of all 720 finds
    assert "case 1" in plant


def test_the_demo_serves_the_page_until_it_is_interrupted(chillerd):
    port = free_port()
    with Process("demo", "--serve", port) as process:
        process.until("cycle", cycle=2)
        with urlopen(f"http://127.0.0.1:{port}/status") as reply:
            assert "CH-6" in reply.read().decode()
        assert "Give --serve another port" in chillerd("demo", "--serve", port)[2]
        process.popen.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "best fixed order" in process.lines[-2]


def test_the_demo_ends_when_its_reader_leaves():
    with subprocess.Popen([*COMMAND, "demo"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait(PATIENCE_S) == 0


def test_several_chillers_are_paused_together_or_not_at_all(chillerd, monkeypatch):
    def ask(_, request):
        asked.append(request.get("chiller"))
        chillers = {"CH-1": {"state": "running"}, "CH-2": {"state": "stopped"}}
        return {"status": {"chillers": chillers}, "saved": True}

    asked = []
    monkeypatch.setattr(Service, "ask", ask)
    assert chillerd("pause", CASE_1, "--chiller", "CH-1", "--chiller", "CH-9")[0] == 2
    assert chillerd("pause", CASE_1, "--chiller", "CH-1", "--chiller", "CH-2")[0] == 0
    assert list(filter(None, asked)) == ["CH-2", "CH-1"]


def test_logs_aligns_cycles_passes_other_lines_and_keeps_text_as_text():
    cycle = {
        "event": "cycle",
        "mode": "optimizing",
        "reason": "optimal",
        "load": 1440,
        "power_kw": 900,
    }
    cycle |= {"baseline_kw": 1000, "plr": {"CH-1": 0, "CH-2": 0.9}}
    stop = {"event": "stop", "chiller": "a\x1b[2J\nb", "advisory": True}
    odd = [{"event": "cycle", "plr": 3}, stop]
    text = f"<6>{json.dumps(cycle)}\nStarted chillerd.\n[1]\n" + "\n".join(map(json.dumps, odd))
    out = subprocess.check_output([*COMMAND, "logs"], input=text, text=True).splitlines()
    assert out[0].index("CH-2") + 4 == out[1].index("90%") + 3
    assert out[1].split()[-2:] == ["10.0%", "optimal"]
    assert out[2:4] == ["Started chillerd.", "[1]"]
    assert out[5].endswith(r"(advisory) a\x1b[2J\nb")


def test_the_commands_that_sample_suggests_work(chillerd, tmp_path):
    draft, _, replay, fit = (
        shlex.split(line)[1:] for line in chillerd("sample", tmp_path)[1].splitlines()[1:]
    )
    assert "map.toml" in chillerd(*draft)[1]
    assert "best fixed order" in chillerd(*replay, "--to", "2025-07-14")[1]
    assert "[[chillers]]" in chillerd(*fit)[1]
