"""Logging what changed: each start, stop, mode and alarm is logged once."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

import structlog

from chillerd.control.alarms import Alarm
from chillerd.control.commands import Change, WriteOutcome
from chillerd.control.decision import Decision
from chillerd.control.reasons import Mode, Reason

log = structlog.get_logger()

_ROUTINE = (Reason.PAUSED, Reason.STOPPING, Reason.TRIAL)
_TROUBLE = (Reason.FAULT, Reason.FAILED_TO_PROVE, Reason.STOPPED_BY_ITSELF, Reason.ENABLE_LOST)


class EventLog:
    def __init__(self, wall: Callable[[], float]) -> None:
        self._wall = wall
        self._mode: tuple[Mode, Reason | None] | None = None
        self._active: dict[Alarm, dict[str, Any]] = {}
        self.starts: dict[str, int] = {}

    @property
    def active_alarms(self) -> list[dict[str, Any]]:
        return list(self._active.values())

    def log_alarms(self, alarms: Iterable[Alarm]) -> None:
        current = dict.fromkeys(alarms)
        for alarm in [alarm for alarm in self._active if alarm not in current]:
            del self._active[alarm]
            log.info("alarm_cleared", **_subject(alarm))
        for alarm in current:
            if alarm not in self._active:
                kind = alarm.kind
                fields = _subject(alarm) | {"message": kind.what, "detail": alarm.detail}
                fields |= {"action": kind.action, "check": kind.check}
                log.warning("alarm_raised", **fields)
                since = datetime.fromtimestamp(self._wall(), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
                self._active[alarm] = fields | {"since": since}

    def log_decision(self, decision: Decision, outcome: WriteOutcome, *, advisory: bool) -> None:
        mode, reason = decision.mode, decision.reason
        if mode is Mode.OPTIMIZING:  # the cycle's reason is that of its staging
            reason = Reason.IN_CONTROL
        now = mode, reason if mode is Mode.RELEASED else None
        if now != self._mode:
            self._mode = now
            routine = mode in (Mode.OPTIMIZING, Mode.STARTING) or reason in _ROUTINE
            say = log.info if routine or reason is Reason.RECOVERING else log.warning
            say("mode", mode=mode, reason=reason, message=reason.sentence)
        made = (change for change in decision.changes if change.chiller not in outcome.unsent)
        for change in (*decision.found, *made):
            self._log_change(change, advisory)

    def _log_change(self, change: Change, advisory: bool) -> None:
        if change.start and change.reason is not Reason.FOUND and not advisory:
            self.starts[change.chiller] = self.starts.get(change.chiller, 0) + 1
        say = log.warning if change.reason in _TROUBLE else log.info
        say(
            "start" if change.start else "stop",
            chiller=change.chiller,
            reason=change.reason,
            message=change.reason.sentence,
            saving_kw=None if change.saving_kw is None else round(change.saving_kw, 1),
            advisory=advisory,
        )


def _subject(alarm: Alarm) -> dict[str, Any]:
    return {
        "alarm": alarm.kind,
        "chiller": alarm.chiller,
        "point": alarm.point,
        "gateway": alarm.gateway,
    }
