"""Makes the history's entry for a cycle. It records the real plant, even in advisory mode."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from chillerd.control.alarms import Alarm
from chillerd.control.commands import Command
from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import Phase, State
from chillerd.history.rows import (
    READINGS,
    AlarmRow,
    ChangeRow,
    ChillerRow,
    ChillerSetup,
    CycleRow,
    HistoryEntry,
    Setup,
)
from chillerd.history.trial_calendar import Calendar
from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.curves import evaluate
from chillerd.plant.sharing import share_by_flow
from chillerd.settings import Settings
from chillerd.settings.point_bindings import condition_unit

_LATEST_S = 300.0
"""A cycle stands for at most this much more than its interval. Any longer delay is a gap."""
_OVER_NAMEPLATE = 1.2  # the most that a chiller makes, on cold condenser water


class RowBuilder:
    def __init__(self) -> None:
        self._before: float | None = None
        self._on: dict[str, bool] = {}
        self._plan: Loading = {}

    def configure(self, settings: Settings, policy: Policy) -> None:
        self._policy, self._setup = policy, setup_of(settings)
        self._calendar = Calendar(settings.trial)
        self._load_per_k_l_s = settings.plant.load_per_k(1.0)

    def entry(
        self, result: CycleResult, real: State, fields: Mapping[str, Any], wall: float
    ) -> HistoryEntry:
        """`fields` are the `cycle` event's. `real` is the real plant's, even in advisory mode."""
        snapshot, decision = result.snapshot, result.decision
        load = result.delivered_load(self._policy)
        span_s = 0.0 if self._before is None else result.now - self._before
        trial_day, trial_hour, bas_day = self._calendar.at(wall) or (None, None, None)
        cycle = CycleRow(
            at=wall,
            utc_offset_s=time.localtime(wall).tm_gmtoff,
            span_s=min(span_s, self._setup.interval_s + _LATEST_S),
            mode=decision.mode.value,
            reason=decision.reason.value,
            trial_day=trial_day,
            trial_hour=trial_hour,
            bas_day=bas_day,
            load=load,
            flow_l_s=None if snapshot.flow is None else snapshot.flow / self._load_per_k_l_s,
            measured_kw=snapshot.plant_power_kw if self._setup.plant_meter else _sum_kw(snapshot),
            power_kw=fields["power_kw"],
            baseline_kw=fields["baseline_kw"],
            unmet_load=fields["unmet_load"],
        )
        chillers = tuple(self._chillers(result, load))
        changes = tuple(self._changes(result, real))
        self._before = result.now
        self._plan = {} if self._setup.advisory else decision.loading or {}
        alarms = tuple(map(_alarm, result.alarms))
        readings = {column: getattr(snapshot, field) for column, field in READINGS.items()}
        return HistoryEntry(self._setup, cycle, chillers, changes, alarms, readings)

    def _chillers(self, result: CycleResult, load: float | None) -> Iterator[ChillerRow]:
        decision, readings = result.decision, result.snapshot.chillers
        chillers = [standing.chiller for standing in decision.fleet.all]
        loads = self._loads(chillers, readings, load)
        for c in chillers:
            reading, own = readings[c.name], loads.get(c.name)
            command = decision.approved.orders.commands.get(c.name) or Command()
            yield ChillerRow(
                running=_running(reading),
                load=own,
                measured_kw=reading.power_kw,
                curve_kw=evaluate(c.curve, own / c.capacity) if own else None,
                planned_plr=None if decision.loading is None else decision.loading.get(c.name, 0.0),
                sent=command.plr if command.leaving_c is None else command.leaving_c,
            )

    def _loads(
        self, chillers: list[Chiller], readings: Mapping[str, ChillerReading], load: float | None
    ) -> dict[str, float | None]:
        """Each chiller's own reading. Those that have no such point share what is left."""
        loads: dict[str, float | None] = {}
        sharing, flows = [], []
        for c, setup, m in zip(chillers, self._setup.chillers, self._policy.machines, strict=True):
            running = _running(readings[c.name])
            if running and not setup.load_is_read:
                sharing.append(c)
                flows.append(m.flow)
            else:
                loads[c.name] = 0.0 if running is False else readings[c.name].load
        if load is None or not sharing or None in loads.values():
            return loads
        rest = max(load - sum(filter(None, loads.values())), 0.0)
        # The readings follow the last cycle's commands, if those were for these chillers.
        obeyed = all(self._plan.get(c.name) for c in sharing)
        plr = self._plan if obeyed else share_by_flow(sharing, flows, rest)
        if rest > _OVER_NAMEPLATE * sum(c.max_output for c in sharing):
            return loads  # a meter in the building also reads load that the chillers do not meet
        total = sum(c.capacity * plr[c.name] for c in sharing)
        return loads | {c.name: rest * c.capacity * plr[c.name] / total for c in sharing}

    def _changes(self, result: CycleResult, real: State) -> Iterator[ChangeRow]:
        decision = result.decision
        made = [c for c in decision.changes if c.chiller not in result.outcome.unsent]
        found = {change.chiller: change.reason for change in decision.found}
        if self._setup.advisory:
            made, found = [], {}
        for machine in self._policy.machines:
            name = machine.name
            on = real.chillers[name].phase not in (Phase.STOPPED, Phase.STOPPING)
            ours = next((change for change in made if change.chiller == name), None)
            as_found = on if ours is None else not ours.start
            if self._on.get(name, as_found) != as_found:
                yield ChangeRow(name, as_found, found.get(name, Reason.FOUND).value)
            if ours:
                yield ChangeRow(name, ours.start, ours.reason.value)
            self._on[name] = on


def setup_of(settings: Settings) -> Setup:
    plant, control = settings.plant, settings.control
    chillers = (
        ChillerSetup(
            **c.model_dump(include={"name", "capacity", "min_plr", "max_plr", "auxiliary_kw"}),
            design_flow_l_s=c.design_flow and plant.flow_l_s(c.design_flow),
            load_is_read=bool(c.load or c.leaving_temp),
        )
        for c in settings.chillers
    )
    return Setup(
        unit=plant.unit,
        interval_s=control.interval_s,
        advisory=control.advisory,
        setpoint=str(control.setpoint),
        warm_supply_k=control.warm_supply_k,
        plant_meter=settings.points.plant_power is not None,
        trial_start=settings.trial.start,
        trial_days=settings.trial.days,
        chillers=tuple(chillers),
        command_chillers=control.command_chillers,
        condenser_reset=settings.condenser_reset is not None,
        supply_reset=settings.supply_reset is not None,
        condition_unit=unit.name if (unit := condition_unit(settings)) else None,
    )


def _running(reading: ChillerReading) -> bool | None:
    if reading.running is not None:
        return reading.running
    return reading.enable if reading.known else None


def _sum_kw(snapshot: Snapshot) -> float | None:
    """Known only if every chiller that may be running is metered."""
    readings = snapshot.chillers.values()
    metered = [r.power_kw for r in readings if r.power_kw is not None]
    missed = any(r.power_kw is None and _running(r) is not False for r in readings)
    return sum(metered) if metered and not missed else None


def _alarm(alarm: Alarm) -> AlarmRow:
    # A detail may quote a path, and a path need not be text that SQLite takes.
    detail = (alarm.detail or "").encode(errors="backslashreplace").decode()
    return AlarmRow(alarm.kind.value, alarm.point or alarm.chiller or alarm.gateway or "", detail)
