"""Telling of each cycle: its events in the log, and the status that it leaves."""

import time

import structlog

from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.settings import Settings
from chillerd.telemetry.events import EventLog
from chillerd.telemetry.status_fields import Energy, Fields, chiller_fields, cycle_fields

log = structlog.get_logger()


class CycleLog:
    def __init__(self) -> None:
        self.events = EventLog()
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
        log.info("cycle", **fields)
        return fields | {
            "plant": settings.plant.name,
            "setpoint": policy.setpoint,
            "message": decision.reason.sentence,
            "time": time.time(),
            "chillers": chiller_fields(result, policy),
            "alarms": self.events.active_alarms,
            "writes": result.writes,
            "starts": dict(self.events.starts),
            **self._energy.add(fields, result.now),
        }
