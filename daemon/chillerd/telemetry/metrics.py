"""The last cycle's status, as Prometheus metrics."""

from collections.abc import Callable, Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from chillerd.control.alarms import AlarmKind
from chillerd.control.reasons import Mode
from chillerd.plant.units import Quantity, parse_unit
from chillerd.telemetry.status import Fields

_Family = type[GaugeMetricFamily] | type[CounterMetricFamily]
_Rows = dict[tuple[str, ...], float | None]


class StatusCollector(Collector):
    """What is unknown has no sample. Loads are in kW, so that plants can be compared."""

    def __init__(self, status: Callable[[], Fields | None]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        if (status := self._status()) is None:
            return
        for kind, name, words, labels, rows in _table(status):
            family = kind(f"chillerd_{name}", words, labels=["plant", *labels])
            for values, value in rows.items():
                if value is not None:
                    family.add_metric([status["plant"], *values], value)
            yield family


def _table(status: Fields) -> list[tuple[_Family, str, str, list[str], _Rows]]:
    gauge, counter = GaugeMetricFamily, CounterMetricFamily
    kw_per_unit = parse_unit(status["unit"], Quantity.LOAD).scale

    def one(key: str, scale: float = 1.0) -> _Rows:
        return {(): None if status[key] is None else status[key] * scale}

    def each(key: str, scale: float = 1.0) -> _Rows:
        chillers = status["chillers"].items()
        return {(name,): None if c[key] is None else c[key] * scale for name, c in chillers}

    raised = [alarm["alarm"] for alarm in status["alarms"]]
    modes: _Rows = {(mode,): mode == status["mode"] for mode in Mode}
    alarms: _Rows = {(kind,): raised.count(kind) for kind in AlarmKind}
    starts: _Rows = {(name,): status["starts"].get(name, 0) for name in status["chillers"]}
    by = ["chiller"]
    return [
        (counter, "cycles", "Cycles run", [], one("cycle")),
        (gauge, "last_cycle_timestamp_seconds", "When the last cycle ended", [], one("time")),
        (gauge, "mode", "1 for the present mode", ["mode"], modes),
        (gauge, "advisory", "1 if nothing is written", [], one("advisory")),
        (gauge, "alarms", "Active alarms of each kind", ["alarm"], alarms),
        (gauge, "load_kw", "Cooling load", [], one("load", kw_per_unit)),
        (gauge, "unmet_load_kw", "Cooling load not met", [], one("unmet_load", kw_per_unit)),
        (gauge, "power_kw", "Modelled power", [], one("power_kw")),
        (gauge, "baseline_kw", "Modelled power of the baseline", [], one("baseline_kw")),
        (gauge, "lower_bound_kw", "The least power possible", [], one("lower_bound_kw")),
        (gauge, "measured_kw", "Measured power", [], one("measured_kw")),
        (counter, "energy_kwh", "Modelled energy", [], one("energy_kwh")),
        (counter, "baseline_energy_kwh", "Modelled baseline energy", [], one("baseline_kwh")),
        (gauge, "solve_seconds", "Time taken to decide", [], one("solve_ms", 1e-3)),
        (gauge, "chiller_plr", "Part-load ratio", by, each("plr")),
        (gauge, "chiller_power_kw", "Modelled power", by, each("power_kw")),
        (gauge, "chiller_measured_kw", "Measured power", by, each("measured_kw")),
        (counter, "chiller_run_seconds", "Time run", by, each("hours", 3600)),
        (counter, "chiller_starts", "Starts made by the service", by, starts),
    ]
