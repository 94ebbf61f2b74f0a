"""The last cycle's status, as Prometheus metrics."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from chillerd.control.alarms import AlarmKind
from chillerd.control.policy import SetpointType
from chillerd.control.reasons import Mode
from chillerd.plant.points import RECORDED
from chillerd.plant.units import Quantity, parse_unit
from chillerd.telemetry.status_fields import Fields

_Family = type[GaugeMetricFamily] | type[CounterMetricFamily]
_Rows = Mapping[tuple[str, ...], float | None]
_Table = list[tuple[_Family, str, str, list[str], _Rows]]
"""Each metric's kind, name, help, labels and samples."""

_GAUGE, _COUNTER = GaugeMetricFamily, CounterMetricFamily


class StatusCollector(Collector):
    """What is unknown has no sample. Loads are in kW, so that plants can be compared."""

    def __init__(self, status: Callable[[], Fields | None]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        if (status := self._status()) is None:
            return
        table = (*_of_service(status), *_of_plant(status), *_of_chillers(status))
        for kind, name, words, labels, rows in table:
            family = kind(f"chillerd_{name}", words, labels=["plant", *labels])
            for values, value in rows.items():
                if value is not None:
                    family.add_metric([status["plant"], *values], value)
            yield family


def _of_service(status: Fields) -> _Table:
    one, raised = partial(_one, status), status["alarms"]
    modes: _Rows = {(mode,): mode == status["mode"] for mode in Mode}
    ways: _Rows = {(way,): way == status["setpoint"] for way in SetpointType}
    alarms: _Rows = {(kind,): sum(a["alarm"] == kind for a in raised) for kind in AlarmKind}
    named: _Rows = Counter((a["gateway"], a["alarm"]) for a in raised if a["gateway"])
    writes: _Rows = {(point,): count for point, count in status["writes"].items()}
    trial = status.get("trial") or {}
    resets: _Rows = dict.fromkeys(status["resets"].items(), 1)
    bas: _Rows = {(): trial["side"] == "bas"} if trial else {}
    return [
        (_COUNTER, "cycles", "Cycles run", [], one("cycle")),
        (_GAUGE, "last_cycle_timestamp_seconds", "When the last cycle ended", [], one("time")),
        (_GAUGE, "solve_seconds", "Time taken to decide", [], one("solve_ms", 1e-3)),
        (_GAUGE, "mode", "1 for the present mode", ["mode"], modes),
        (_GAUGE, "setpoint", "1 for the way of commanding", ["setpoint"], ways),
        (_GAUGE, "reset", "1 for each reset's present reason", ["reset", "reason"], resets),
        (_GAUGE, "advisory", "1 if nothing is written", [], one("advisory")),
        (_GAUGE, "alarms", "Active alarms of each kind", ["alarm"], alarms),
        (_GAUGE, "gateway_alarms", "Those of a named gateway", ["gateway", "alarm"], named),
        (_COUNTER, "writes", "Writes to each point", ["point"], writes),
        (_GAUGE, "trial_bas", "1 while the trial gives the plant to the BAS", [], bas),
    ]


def _of_plant(status: Fields) -> _Table:
    one, kw_per_unit = partial(_one, status), parse_unit(status["unit"], Quantity.LOAD).scale
    return [
        (_GAUGE, "load_kw", "Cooling load", [], one("load", kw_per_unit)),
        (_GAUGE, "unmet_load_kw", "Cooling load not met", [], one("unmet_load", kw_per_unit)),
        (_GAUGE, "power_kw", "Modelled power", [], one("power_kw")),
        (_GAUGE, "auxiliary_kw", "The pumps' and fans' part of it", [], one("auxiliary_kw")),
        (_GAUGE, "baseline_kw", "Modelled power of the baseline", [], one("baseline_kw")),
        (_GAUGE, "lower_bound_kw", "The least power possible", [], one("lower_bound_kw")),
        (_GAUGE, "gap_ratio", "The most that the solver can be off by", [], one("gap")),
        (_GAUGE, "measured_kw", "Measured power", [], one("measured_kw")),
        (_COUNTER, "energy_kwh", "Modelled energy", [], one("energy_kwh")),
        (_COUNTER, "baseline_energy_kwh", "Modelled baseline energy", [], one("baseline_kwh")),
        *(
            (_GAUGE, re.sub("_c$", "_celsius", field), str(role.kind.recorded), [], one(field))
            for field, role in RECORDED.items()
        ),
    ]


def _of_chillers(status: Fields) -> _Table:
    chillers, by = status["chillers"].items(), ["chiller"]

    def each(key: str, scale: float = 1.0) -> _Rows:
        return {(name,): _scaled(chiller.get(key), scale) for name, chiller in chillers}

    starts: _Rows = {(name,): status["starts"].get(name, 0) for name, _ in chillers}
    recycling: _Rows = {(name,): chiller["state"] == "recycling" for name, chiller in chillers}
    leaving = each("leaving_setpoint_c")
    return [
        (_GAUGE, "chiller_plr", "Part-load ratio", by, each("plr")),
        (_GAUGE, "chiller_expected_plr", "What it should make", by, each("expected_plr")),
        (_GAUGE, "chiller_leaving_setpoint_celsius", "Its leaving setpoint", by, leaving),
        (_GAUGE, "chiller_recycling", "1 if enabled, and idle for want of load", by, recycling),
        (_GAUGE, "chiller_power_kw", "Modelled power", by, each("power_kw")),
        (_GAUGE, "chiller_measured_kw", "Measured power", by, each("measured_kw")),
        (_COUNTER, "chiller_run_seconds", "Time run", by, each("hours", 3600)),
        (_COUNTER, "chiller_starts", "Starts made by the service", by, starts),
    ]


def _one(status: Fields, key: str, scale: float = 1.0) -> _Rows:
    return {(): _scaled(status.get(key), scale)}


def _scaled(value: float | None, scale: float) -> float | None:
    return None if value is None else value * scale
