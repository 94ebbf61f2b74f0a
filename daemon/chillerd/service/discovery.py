"""Finding the service of a configuration from outside it, whether or not it runs.

The file alone does not say where: the unit may add `$STATE_DIRECTORY` or `CHILLERD_` variables
that a shell lacks, and the file may have been edited or broken since the service read it. So we
look wherever a service could be, for a copy of the settings that names this file.
"""

import contextlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from chillerd.errors import ChillerdError, InputError
from chillerd.service import discovery_socket, operator_socket
from chillerd.settings import Purpose, Settings, load_settings, state_directory
from chillerd.settings.directory_and_timeouts import state_home, systemd_state_directory
from chillerd.settings.loader import anchored
from chillerd.settings.stored_copy import IN_FORCE, UNRELEASED, Copy, kept_in, recall
from chillerd.settings.toml_file import read_source
from chillerd.settings.writable_paths import listed, places_for_state

_STATE_DIR_VARIABLE = "CHILLERD_SERVICE__STATE_DIR"
_STATE_DIR_LINE = re.compile(r"""[ \t]*(?:service\.)?state_dir[ \t]*=[ \t]*["']([^"'\0]+)["']""")


@dataclass(frozen=True)
class FoundService:
    directory: Path
    settings: Settings
    """The file's; or else, with `problem`, those last in force."""
    problem: str | None
    in_force: Settings | None
    """None if the service has never run this file."""
    running: bool


def locate(config: Path, purpose: Purpose = Purpose.PLANT) -> FoundService:
    """A running service comes first, then the one that ran last, then where the file points."""
    try:
        settings, error = load_settings(config, purpose), None
    except InputError as refusal:
        settings, error = None, refusal
    directory, running = _choose(config, settings)
    copy = _copy_in(directory, config) if directory else None
    in_force = copy.settings if copy else None
    if (settings := settings or in_force) is None or directory is None:
        raise InputError(str(error))
    problem = str(error) if error else None
    return FoundService(directory, kept_in(directory, settings), problem, in_force, running)


def other_service(config: Path, settings: Settings) -> Path | None:
    """The directory of a service that already controls these gateways from this file."""
    announced = None
    with contextlib.suppress(OSError):  # silence must not prevent a start, or a hand-back
        announced = discovery_socket.read(config)
    for directory in _anywhere(config, announced):
        if _same(directory, state_directory(settings)) or not operator_socket.listens(directory):
            continue
        theirs = copy.settings if (copy := _copy_in(directory, config)) else None
        if theirs and not theirs.control.advisory and _gateways(theirs) & _gateways(settings):
            return directory
    return None


def _choose(config: Path, settings: Settings | None) -> tuple[Path | None, bool]:
    """The state directory, and whether a service is running there."""
    own = state_directory(settings) if settings else None
    named = settings.service.state_dir if settings else _named_by_broken(config)
    if os.environ.get(_STATE_DIR_VARIABLE):
        announced, places = None, [named]
    elif of_unit := systemd_state_directory():  # we are in the unit, and have its environment
        announced, places = None, [named, of_unit]
    else:
        announced = _announced(config, own)
        places = [named, own, *_anywhere(config, announced)]
    looked = list({os.path.realpath(place): place for place in places if place}.values())
    found = [place for place in looked if _copy_in(place, config)]
    if announced and recall(announced) is None:  # its copy is out of reach, or the disk is full
        found.append(announced)

    if live := [
        place for place in found if _same(place, announced) or operator_socket.listens(place)
    ]:
        return _only(live, config), True
    if named and (copy := recall(named)) and not copy.is_of(config):
        found = []  # the file has moved, or names another machine's directory
    if found:
        return _permitted(max(found, key=_last_used)), False
    for place in [named] if named else looked:
        _permitted(place)
    return own, own is not None and operator_socket.listens(own)


def _anywhere(config: Path, announced: Path | None) -> list[Path]:
    return [*filter(None, [announced]), *listed(state_home(), "*/"), *places_for_state(config)]


def _announced(config: Path, own: Path | None) -> Path | None:
    try:
        return discovery_socket.read(config)
    except OSError:
        if own and operator_socket.listens(own):
            return own
        raise ChillerdError(
            f"a service is running {config}, but does not answer. Look at its log"
        ) from None


def _named_by_broken(config: Path) -> Path | None:
    if named := os.environ.get(_STATE_DIR_VARIABLE):
        return anchored(Path(named), config)
    with contextlib.suppress(InputError):
        for line in read_source(config).text.split("\n"):
            if match := _STATE_DIR_LINE.match(line):
                return anchored(Path(match[1]), config)
    return None


def _copy_in(directory: Path, config: Path) -> Copy | None:
    """One file may serve several plants, which the environment then tells apart."""
    copy = recall(directory) or recall(directory, UNRELEASED)
    if copy is None or not copy.is_of(config):
        return None
    name = copy.settings.plant.name
    return copy if os.environ.get("CHILLERD_PLANT__NAME", name).strip() == name else None


def _only(live: list[Path], config: Path) -> Path:
    if any(not _same(place, live[0]) for place in live):
        raise InputError(
            f"{config}: several services run this file, in {', '.join(map(str, live))}. "
            f"Choose one with {_STATE_DIR_VARIABLE}"
        )
    return _permitted(live[0])


def _permitted(directory: Path) -> Path:
    """What cannot be looked at must not pass for a service that is not there."""
    try:
        (directory / IN_FORCE).open("rb").close()
    except PermissionError:
        raise ChillerdError(
            f"no permission to read {directory}. Use sudo, or join the service's group"
        ) from None
    except OSError:
        pass
    return directory


def _gateways(settings: Settings) -> set[tuple[str, int, int]]:
    every = settings.gateway, *settings.gateways.values()
    return {(gateway.host, gateway.port, gateway.device_id) for gateway in every if gateway.host}


def _same(directory: Path, other: Path | None) -> bool:
    return other is not None and os.path.realpath(directory) == os.path.realpath(other)


def _last_used(directory: Path) -> float:
    try:
        return directory.stat().st_mtime  # each cycle replaces the state file
    except OSError:
        return 0.0
