"""The status in words and in the site's units, for `chillerd status` and the page alike.

The status may come from a service of an earlier release, so a later field may be missing.
"""

from datetime import datetime
from typing import NamedTuple

from chillerd.control.reasons import Mode
from chillerd.plant.units import KW, RT, Quantity, convert, parse_unit
from chillerd.telemetry.chiller_view import ChillerView, chiller_views
from chillerd.telemetry.status_fields import Fields
from chillerd.telemetry.wording import degrees, duration, joined, local_time, sentence

_LEAST_LOAD_SHARE = 0.1  # of the smallest chiller; below it, kW/RT is mostly the meter's noise
_STALE_INTERVALS, _STALE_MARGIN_S = 2, 10.0  # a cycle that is this late has been missed
_MOST_DETAILS = 6  # of one kind of alarm; `status --json` and the log have all
_USUAL_INTERVAL_S = 60.0  # for a service that does not give its own


class WaterView(NamedTuple):
    temperature: str
    setpoint: str | None
    reason: str | None
    """Why a reset has put the setpoint there."""


class Power(NamedTuple):
    kw: float
    measured: bool
    source: str


class AlarmView(NamedTuple):
    title: str
    since: str
    message: str
    details: list[str]
    action: str
    check: str


class View:
    def __init__(self, status: Fields, now: float) -> None:
        self.status, self._now = status, now
        self._display: Fields = status.get("display") or {}
        self._resets: dict[str, str] = status.get("resets") or {}
        self.interval_s: float = self._display.get("interval_s", _USUAL_INTERVAL_S)
        self.updated = local_time(status["time"], now)
        self.updated_in_full = local_time(status["time"])

    def staleness(self, age_s: float) -> str | None:
        if age_s <= _STALE_INTERVALS * self.interval_s + _STALE_MARGIN_S:
            return None
        return (
            f"The service answers, but has finished no cycle for {duration(age_s)}. "
            "Look at its log, and check that the BAS has the plant."
        )

    @property
    def supply(self) -> WaterView | None:
        return self._water("supply", "supply_temp")

    @property
    def condenser(self) -> WaterView | None:
        """Without the reset, `condition` need not be the condenser water."""
        return self._water("condenser", "condition") if "condenser" in self._resets else None

    @property
    def outdoor(self) -> str | None:
        return self._degrees(self.status.get("outdoor_c")) or self._unread("outdoor_temp")

    @property
    def widest_valve(self) -> str | None:
        position = self._display.get("widest_valve")
        return self._unread("valves") if position is None else f"{position:z.0%}"

    @property
    def return_temperature(self) -> str | None:
        return self._degrees(self.status.get("return_c")) or self._unread("return_temp")

    @property
    def flow(self) -> str | None:
        if (flow_l_s := self._display.get("flow_l_s")) is None:
            return self._unread("flow")
        unit = parse_unit(self._display.get("flow_unit", "L/s"), Quantity.FLOW)
        flow = unit.from_base(flow_l_s)
        return f"{flow:z,.{0 if abs(flow) >= 10 else 2}f} {unit.name}"

    @property
    def fan_speed(self) -> str:
        speed = self.status.get("fan_speed")
        return "unknown" if speed is None else f"{speed:z.0%}"

    @property
    def load(self) -> str:
        load = self.status["load"]
        return "unknown" if load is None else self._cooling(load)

    @property
    def load_notes(self) -> list[str]:
        load, unmet, notes = self.status["load"], self.status["unmet_load"], []
        if load is not None and self._display.get("delivered", load) is None:
            notes.append("the last good reading")
        elif load is not None and (capacity := self._display.get("capacity")):
            notes.append(f"{load / capacity:.0%} of capacity")
        return [*notes, f"{self._cooling(unmet)} not met"] if unmet else notes

    @property
    def delivered_kw(self) -> float | None:
        """The cooling that is made."""
        load, unmet = self._display.get("delivered", self.status["load"]), self.status["unmet_load"]
        if load is not None and unmet and not self.status["advisory"]:
            load = min(load, self.status["load"] - unmet)  # a meter may read what is not made
        return None if load is None else self._as_kw(load)

    @property
    def least_cooling_kw(self) -> float:
        return self._as_kw(_LEAST_LOAD_SHARE * self._display.get("smallest_capacity", 0.0))

    @property
    def power(self) -> Power | None:
        """A plant meter that fails is not replaced by the chillers' sum, which is a part of it."""
        status = self.status
        if "plant_power" in self._display.get("points", ()):
            if self._display["plant_power_kw"] is not None:
                return Power(self._display["plant_power_kw"], True, "measured, whole plant")
        elif status["measured_kw"] is not None:
            return Power(status["measured_kw"], True, "measured, chillers only")
        if status["power_kw"] is None:
            return None
        source = "modelled for the advice" if status["advisory"] else "modelled"
        return Power(status["power_kw"], False, source)

    @property
    def efficiency(self) -> str | None:
        power, cooling_kw = self.power, self.delivered_kw
        if not power or power.kw <= 0 or not cooling_kw or cooling_kw < self.least_cooling_kw:
            return None
        return f"{power.kw / convert(cooling_kw, KW, RT):.2f} kW/RT"

    @property
    def cop(self) -> str | None:
        """For a site that counts its cooling in kW."""
        power, cooling_kw = self.power, self.delivered_kw
        if self.status["unit"] != KW.name or not (self.efficiency and power and cooling_kw):
            return None
        return f"COP {cooling_kw / power.kw:.1f}"

    @property
    def saving(self) -> str | None:
        used_kwh, baseline_kwh = self.status["energy_kwh"], self.status["baseline_kwh"]
        if not baseline_kwh:
            return None
        change = 1 - used_kwh / baseline_kwh
        size = f"{abs(change):.1%} {'more' if change < 0 else 'less'} energy than"
        return (
            f"{size if round(change, 3) else 'The same energy as'} starting the "
            f"chillers in listed order ({used_kwh:,.0f} kWh against {baseline_kwh:,.0f} kWh). "
            f"This is modelled, since the service started{self._saving_scope}."
        )

    @property
    def held(self) -> str | None:
        """For instance: `Start CH-6, to save 63 kW. <Why not.> (CH-6: 4 min left)`"""
        if not (held := self.status["held"]):
            return None
        steps = [f"{do} {joined(held[f'{do}s'])}" for do in ("start", "stop") if held[f"{do}s"]]
        change = ", and ".join(steps) or "a change of chillers"
        saves = "" if held["saving_kw"] is None else f", to save {held['saving_kw']:,.0f} kW"
        text = f"{change[0].upper()}{change[1:]}{saves}. {sentence(held['reason'])}"
        left = f"{duration(held['wait_s'])} left" if held["wait_s"] else None
        rest = ": ".join(filter(None, (held["chiller"], left)))
        return f"{text} ({rest})" if rest else text

    @property
    def alarms(self) -> list[AlarmView]:
        """One for each kind, so that a dead gateway does not fill the screen."""
        by_kind: dict[str, list[Fields]] = {}
        for alarm in self.status["alarms"]:
            by_kind.setdefault(alarm["alarm"], []).append(alarm)
        return list(map(self._alarm, by_kind.values()))

    @property
    def chillers(self) -> list[ChillerView]:
        return chiller_views(self.status)

    def _alarm(self, alike: list[Fields]) -> AlarmView:
        first, subjects = alike[0], ", ".join(filter(None, map(_subject, alike)))
        details = list(dict.fromkeys(alarm["detail"] for alarm in alike if alarm["detail"]))
        if (more := len(details) - _MOST_DETAILS) > 0:
            details[_MOST_DETAILS:] = [f"... and {more} more, which are in the log."]
        since = datetime.fromisoformat(min(alarm["since"] for alarm in alike))
        return AlarmView(
            title=f"{first['alarm']} {subjects}".rstrip(),
            since=local_time(since.timestamp(), self._now),
            message=first["message"],
            details=details,
            action=first["action"],
            check=first["check"],
        )

    @property
    def _saving_scope(self) -> str:
        advice = ", as if the advice were followed" if self.status["advisory"] else ""
        return advice + (". It does not include the resets" if self._resets else "")

    def _water(self, name: str, point: str) -> WaterView | None:
        """In advisory mode, the status holds the advised setpoint, and the plant has another."""
        temperature = self._degrees(self._display.get(f"{name}_c")) or self._unread(point)
        setpoint = self._degrees(self.status.get(f"{name}_setpoint_c"))
        reason = sentence(self._resets[name]) if name in self._resets else None
        if reason and self.status["advisory"]:
            advised, setpoint = setpoint, self._degrees(self._display[f"{name}_setpoint_c"])
            if advised and self.status["mode"] != Mode.RELEASED:
                reason = f"Advice: {advised}. {reason}"
        setpoint = setpoint or self._unread(f"{name}_setpoint")
        if not (temperature or setpoint):
            return None
        return WaterView(temperature or "unknown", setpoint, reason)

    def _unread(self, point: str) -> str | None:
        """A point that the site does not have is not shown at all."""
        return "unknown" if point in self._display.get("points", ()) else None

    def _degrees(self, celsius: float | None) -> str | None:
        return degrees(celsius, self._display.get("temperature_unit"))

    def _cooling(self, load: float) -> str:
        return f"{load:z,.0f} {self.status['unit']}"

    def _as_kw(self, load: float) -> float:
        return parse_unit(self.status["unit"], Quantity.LOAD).to_base(load)


def _subject(alarm: Fields) -> str:
    gateway = alarm.get("gateway") and f"on gateway {alarm['gateway']}"
    return " ".join(filter(None, (alarm["point"] or alarm["chiller"], gateway)))
