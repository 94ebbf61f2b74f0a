"""A copy of the settings in force, so that a broken file cannot prevent a hand-back."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from chillerd.errors import InputError
from chillerd.files import write_atomically
from chillerd.settings.checks import Purpose
from chillerd.settings.load import anchored, load_settings
from chillerd.settings.models import Settings
from chillerd.settings.runtime import state_directory, state_home, systemd_state_directory
from chillerd.settings.toml_text import read_source

_NAME = "settings.json"
_VERSION = 1


def remember(settings: Settings, config: Path) -> None:
    copy = {
        "version": _VERSION,
        "source": os.path.realpath(config),
        "settings": settings.model_dump(mode="json", by_alias=True, exclude_none=True),
    }
    write_atomically(state_directory(settings) / _NAME, json.dumps(copy, indent=1))


def load_or_recall(config: Path, purpose: Purpose) -> tuple[Settings, str | None]:
    """The file's settings; or else the last good ones, with what is wrong with the file."""
    try:
        return load_settings(config, purpose), None
    except InputError as error:
        if (settings := _recall(config)) is None:
            raise
        return settings, str(error)


def _recall(config: Path) -> Settings | None:
    """The settings last run from `config`, which may since have been broken or removed."""
    for directory in _directories(config):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            copy = json.loads((directory / _NAME).read_bytes())
            if (copy["version"], copy["source"]) == (_VERSION, os.path.realpath(config)):
                copy["settings"]["service"]["state_dir"] = directory
                return Settings(**copy["settings"])
    return None


def _directories(config: Path) -> Iterator[Path]:
    if named := os.environ.get("CHILLERD_SERVICE__STATE_DIR"):
        yield anchored(Path(named), config)
    with contextlib.suppress(InputError):
        text = read_source(config).text
        if line := re.search(r"""^\s*(?:service\.)?state_dir\s*=\s*["'](.+?)["']""", text, re.M):
            yield anchored(Path(line[1]), config)
    if directory := systemd_state_directory():
        yield directory
    yield from sorted(state_home().glob("*"))
