"""`chillerd logs`."""

import json
import sys

import pytest

from chillerd.cli.logs import MAX_LINE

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
