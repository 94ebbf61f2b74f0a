"""Copies of the settings in the state directory, so that no edit can prevent a hand-back.

`settings.json` holds those in force. When advisory settings take their place before the plant
has been handed back, they become `unreleased.json`, and stay until it has.
"""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

from chillerd.atomic_files import write_atomically
from chillerd.settings.directory_and_timeouts import state_directory
from chillerd.settings.models import Settings

IN_FORCE, UNRELEASED = "settings.json", "unreleased.json"

_VERSION = 1


@dataclass(frozen=True)
class Copy:
    settings: Settings
    source: str
    """The real path of the file that they were read from."""

    def is_of(self, config: Path) -> bool:
        return self.source == os.path.realpath(config)


def remember(settings: Settings, config: Path, *, handed_back: bool) -> None:
    """Put `settings` in force. `handed_back` is how the earlier ones left the plant."""
    directory = state_directory(settings)
    if handed_back or not settings.control.advisory:
        forget_unreleased(directory)
    elif (earlier := recall(directory)) and not earlier.settings.control.advisory:
        (directory / IN_FORCE).replace(directory / UNRELEASED)
    copy = {
        "version": _VERSION,
        "source": os.path.realpath(config),
        "settings": settings.model_dump(mode="json", by_alias=True, exclude_none=True),
    }
    try:
        write_atomically(directory / IN_FORCE, json.dumps(copy, indent=1))
    except OSError:
        # On a full disk, a stale copy would mislead `release`, where the file would not.
        if (earlier := recall(directory)) and earlier.settings != kept_in(directory, settings):
            (directory / IN_FORCE).unlink()
        raise


def recall(directory: Path, name: str = IN_FORCE) -> Copy | None:
    """None if it is missing, damaged or out of this user's reach."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        copy = json.loads((directory / name).read_bytes())
        if copy["version"] == _VERSION:
            return Copy(kept_in(directory, Settings(**copy["settings"])), copy["source"])
    return None


def forget_unreleased(directory: Path) -> None:
    with contextlib.suppress(OSError):
        (directory / UNRELEASED).unlink()


def kept_in(directory: Path, settings: Settings) -> Settings:
    """The same settings, with `directory` as their state directory in any environment."""
    service = settings.service.model_copy(update={"state_dir": directory})
    return settings.model_copy(update={"service": service})
