"""`chillerd logs`."""

import json
import sys

import pytest

from chillerd.cli.logs import MAX_LINE
from chillerd.telemetry.terminal import width_of
from tests.support.view_plants import HOSTILE, numbered

CYCLE = {
    "event": "cycle",
    "mode": "optimizing",
    "reason": "optimal",
    "load": 1440,
    "power_kw": 900,
    "baseline_kw": 1000,
    "plr": {"CH-1": 0, "CH-2": 0.9},
}


@pytest.fixture
def logs(chillerd, tmp_path, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)

    def logs(*lines, encoding="utf-8"):
        text = "".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines)
        (path := tmp_path / "log").write_text(text, encoding)
        with path.open() as stream:
            monkeypatch.setattr(sys, "stdin", stream)
            status, out, error = chillerd("logs")
        assert (status, error) == (0, "")
        return out.splitlines()

    return logs


def test_a_line_over_the_limit_is_cut_and_the_next_is_read(logs):
    cut, *rest = logs("x" * (3 * MAX_LINE), CYCLE)
    assert cut == "x" * 80 + "... (cut: the line is over the limit of 1,000,000 characters)"
    assert rest == logs(CYCLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_saved_on_windows_reads_the_same(logs, encoding):
    assert logs(json.dumps(CYCLE) + "\r", encoding=encoding) == logs(CYCLE)


def test_a_leaving_setpoint_stands_by_its_chillers_plr(logs):
    headings, row = logs(CYCLE | {"leaving_setpoint_c": {"CH-1": None, "CH-2": 6.24}})
    assert "90%  6.2°" in row
    assert headings.index("CH-2") + 4 == row.index("90%") + 3
    assert headings.index("kW") + 2 == row.index("900") + 3
    assert logs(CYCLE | {"leaving_setpoint_c": {"CH-1": None, "CH-2": None}}) == logs(CYCLE)


def test_an_alarm_names_its_gateway(logs):
    alarm = {"event": "alarm_raised", "alarm": "gateway_unreachable", "gateway": "north"}
    assert logs(alarm)[0].split() == ["ALARM", "gateway_unreachable", "gateway=north"]


@pytest.mark.parametrize("width", [80, 100, 132])
@pytest.mark.parametrize("names", [*map(numbered, (1, 6, 60, 200)), HOSTILE], ids=len)
def test_every_line_fits_the_terminal(logs, monkeypatch, names, width):
    monkeypatch.setenv("COLUMNS", str(width))
    held = {"starts": names[:1], "stops": names[-1:], "saving_kw": 63, "chiller": names[0]}
    water = {"supply_c": 6.8, "supply_setpoint_c": 6.7, "condition": 24.2, "fan_speed": 0.6}
    plain = CYCLE | {"plr": dict.fromkeys(names, 0.9), "unit": "RT"}
    full = plain | water | {"leaving_setpoint_c": dict.fromkeys(names, 6.2), "advisory": True}
    full |= {"held": held | {"reason": "min_off", "wait_s": 240}}
    full |= {"resets": {"supply": "optimal", "condenser": "optimal"}, "condenser_setpoint_c": 24}
    alarm = {"event": "alarm_raised", "chiller": names[-1], "check": "Check the 1200 kW. " * 12}
    lines = logs(plain, full, alarm)
    assert max(map(width_of, lines)) <= width
    text = "\n".join(lines)
    for whole in ("1440", "900", "63 kW", "min_off", "4 min", "6.8/6.7", "24.0"):
        assert whole in text
    assert text.count("1200 kW") == 12


def test_a_reason_that_does_not_fit_its_row_is_given_once_below_it(logs, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    cycle = CYCLE | {"plr": dict.fromkeys(numbered(6), 0.9)}
    blind = cycle | {"mode": "holding", "reason": "load_not_credible"}
    headings, _, _, why, again = logs(cycle, blind, blind)
    assert "CH-6" in headings
    assert (why.split(), again.split()[-1]) == (["why", "holding:", "load_not_credible"], "(same)")


def test_a_resets_reason_is_given_when_it_changes(logs):
    lines = logs(*(CYCLE | {"resets": {"supply": code}} for code in ("one", "one", "two")))
    notes = [line.split() for line in lines if line.split()[0] == "supply"]
    assert notes == [["supply", "one"], ["supply", "two"]]
