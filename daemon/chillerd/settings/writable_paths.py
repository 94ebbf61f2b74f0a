"""Where the systemd unit lets the service write."""

import contextlib
import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from chillerd.settings.models import Settings
from chillerd.shipped_files import shipped

STATE_ROOT = Path("/var/lib")
"""Where systemd makes a unit's StateDirectory."""
UNITS = Path("/etc/systemd/system")


def unit_warnings(settings: Settings, config: Path) -> list[str]:
    """For `check`. Each warning begins with its key."""
    if (state_dir := settings.service.state_dir) is None:
        return []
    keys = _keys(_unit_for(config))
    real = Path(os.path.realpath(state_dir))
    if keys.get("ProtectSystem", [])[-1:] != ["strict"] or any(
        real.is_relative_to(os.path.realpath(path)) for path in _writable(keys)
    ):
        return []
    return [
        f"service.state_dir: under systemd, the unit cannot write {state_dir}, so a restart would "
        "forget timers and pauses; remove the key, or add the path to the unit's ReadWritePaths="
    ]


def places_for_state(config: Path) -> Iterator[Path]:
    """Wherever a unit that runs `config` could keep its state, whatever variables it sets."""
    for root in (*_writable(_keys(_unit_for(config))), *listed(STATE_ROOT, "chillerd*")):
        yield root
        yield from listed(root, "*/")


def listed(directory: Path, pattern: str) -> list[Path]:
    """Nothing, where this user may not look."""
    try:
        return sorted(directory.glob(pattern))
    except OSError:
        return []


def _writable(keys: dict[str, list[str]]) -> Iterator[Path]:
    yield from (STATE_ROOT / name.partition(":")[0] for name in keys.get("StateDirectory", []))
    yield from (Path(path.lstrip("-+")) for path in keys.get("ReadWritePaths", []))


def _unit_for(config: Path) -> str:
    """The installed unit that runs `config`; or the one that `init` put by it; or as shipped."""
    for path in listed(UNITS, "*chillerd*.service"):
        text = "\n".join(_texts(path))
        if any(_is(word, config) for word in _keys(text).get("ExecStart", [])):
            return text
    beside = "\n".join(_texts(config.parent / "chillerd.service"))
    return beside or shipped("systemd/chillerd.service").read_text(encoding="utf-8")


def _texts(unit: Path) -> Iterator[str]:
    for path in (unit, *listed(unit.with_name(f"{unit.name}.d"), "*.conf")):
        with contextlib.suppress(OSError):
            yield path.read_text(encoding="utf-8", errors="replace")


def _keys(text: str) -> dict[str, list[str]]:
    """The words of each key. As in systemd, they add up, and an empty value clears them."""
    keys: dict[str, list[str]] = {}
    for line in text.replace("\\\n", " ").splitlines():
        key, _, value = line.partition("=")
        with contextlib.suppress(ValueError):
            words = shlex.split(value.replace("%%", "%").replace("\0", ""))
            keys[key.strip()] = [*keys.get(key.strip(), []), *words] if words else []
    return keys


def _is(word: str, config: Path) -> bool:
    return word.startswith("/") and os.path.realpath(word) == os.path.realpath(config)
