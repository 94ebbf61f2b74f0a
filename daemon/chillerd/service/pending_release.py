"""A plant that was never handed back: which settings can release it, and the alarm meanwhile."""

import os
from collections.abc import Iterator

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.snapshot import Snapshot
from chillerd.service.discovery import FoundService
from chillerd.settings import Binding, Settings, bindings, state_directory
from chillerd.settings.stored_copy import UNRELEASED, recall


def settings_to_release(found: FoundService) -> Settings:
    """Those that last commanded the plant. The file may say anything by now."""
    if found.in_force is None:
        return found.settings
    if not found.in_force.control.advisory:
        return found.in_force
    if unreleased := recall(found.directory, UNRELEASED):
        return unreleased.settings
    # Where the service could not write, it may have left advisory mode and no trace of that.
    return found.in_force if os.access(found.directory, os.W_OK) else found.settings


def written_points(settings: Settings) -> set[tuple[Binding, str | None, int, int]]:
    """Each with its gateway's address. One that new settings lack has been given up."""
    written = ((b, settings.gateway_named(b.gateway)) for b in bindings(settings) if b.written)
    return {(binding, at.host, at.port, at.device_id) for binding, at in written}


def not_handed_back(settings: Settings, snapshot: Snapshot) -> Iterator[Alarm]:
    """`in_control` has the last word. Where it is not known, our own record has."""
    if not settings.control.advisory or snapshot.in_control is False:
        return
    if os.path.exists(state_directory(settings) / UNRELEASED):  # noqa: PTH110 (never raises)
        detail = "The last run in automatic mode ended without a hand-back."
    elif snapshot.in_control:
        detail = (
            "in_control is set, and no run that set it is on record. "
            "Unless another controller has the plant, give `release` the flag --force."
        )
    else:
        return
    yield Alarm(AlarmKind.NOT_HANDED_BACK, detail=detail)
