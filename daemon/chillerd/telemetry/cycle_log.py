"""Telling of each cycle: its events in the log, and the status that it leaves."""

import time

import structlog

from chillerd.control.cycle_result import Account
from chillerd.control.policy import Policy
from chillerd.settings import Settings
from chillerd.telemetry.events import Narrator
from chillerd.telemetry.status_fields import Energy, Fields, chiller_fields, cycle_fields

log = structlog.get_logger()


class Reporter:
    def __init__(self) -> None:
        self.narrator = Narrator()
        self._energy = Energy()

    def report(self, account: Account, settings: Settings, policy: Policy) -> Fields:
        """Log the cycle. Returns the service's status."""
        decision, advisory = account.decision, settings.control.advisory
        self.narrator.tell_alarms(account.alarms)
        self.narrator.tell_decision(decision, account.outcome, advisory=advisory)
        fields = {
            "cycle": account.cycle,
            "mode": decision.mode,
            "reason": decision.reason,
            "advisory": advisory,
            "unit": settings.plant.unit,
            **cycle_fields(account),
        }
        log.info("cycle", **fields)
        return fields | {
            "plant": settings.plant.name,
            "setpoint": policy.setpoint,
            "message": decision.reason.sentence,
            "time": time.time(),
            "chillers": chiller_fields(account, policy),
            "alarms": self.narrator.active_alarms,
            "writes": account.writes,
            "starts": dict(self.narrator.starts),
            **self._energy.add(fields, account.now),
        }
