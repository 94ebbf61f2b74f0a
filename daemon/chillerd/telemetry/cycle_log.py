"""Logging each cycle, and building the service's status from it."""

import time
from collections.abc import Callable

import structlog

from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.settings import Settings
from chillerd.telemetry.display_fields import read_fields, site_fields, staged_by_bas
from chillerd.telemetry.events import EventLog
from chillerd.telemetry.status_fields import Energy, Fields, chiller_fields, cycle_fields

log = structlog.get_logger()


class CycleLog:
    def __init__(self, wall: Callable[[], float] = time.time) -> None:
        self._wall = wall
        self._site: tuple[Settings, Fields] | None = None
        self.events = EventLog(wall)
        self._energy = Energy()

    def report(self, result: CycleResult, settings: Settings, policy: Policy) -> Fields:
        """Log the cycle. Returns the service's status."""
        decision, advisory = result.decision, settings.control.advisory
        self.events.log_alarms(result.alarms)
        self.events.log_decision(decision, result.outcome, advisory=advisory)
        fields = {
            "cycle": result.cycle,
            "mode": decision.mode,
            "reason": decision.reason,
            "advisory": advisory,
            "unit": settings.plant.unit,
            **cycle_fields(result),
        }
        chillers, read = chiller_fields(result, policy), read_fields(result, settings, policy)
        if not policy.command_chillers:
            fields["plr"] = plr = staged_by_bas(result, read)
            chillers = {name: chillers[name] | {"plr": plr[name]} for name in chillers}
        log.info("cycle", **fields)
        if self._site is None or self._site[0] is not settings:
            self._site = settings, site_fields(settings, policy)
        return fields | {
            "plant": settings.plant.name,
            "setpoint": policy.setpoint,
            "message": decision.reason.sentence,
            "time": self._wall(),
            "chillers": chillers,
            "alarms": self.events.active_alarms,
            "writes": result.writes,
            "starts": dict(self.events.starts),
            **self._energy.add(fields, result.now),
            "display": self._site[1] | read,
        }
