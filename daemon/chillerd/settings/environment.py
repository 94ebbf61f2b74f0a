"""Settings from `CHILLERD_` variables, and what to say of one that sets nothing."""

import difflib
import os
import re
from collections.abc import Iterator
from typing import Any

from pydantic_settings import EnvSettingsSource, SettingsError

from chillerd.errors import InputError
from chillerd.settings.known_keys import ANY_NAME, all_keys, keys_at
from chillerd.settings.models import ENVIRONMENT_PREFIX, Settings
from chillerd.settings.toml_structure import KeyPath

Tables = dict[str, Any]

_MISSPELLING = 0.88  # difflib's ratio


def with_environment(tables: Tables) -> Tables:
    if refused := [_complaint(name) for name in _unknown() if _meant_as_setting(name)]:
        raise InputError("\n  ".join(refused))
    try:
        return _merged(tables, EnvSettingsSource(Settings)())
    except (SettingsError, RecursionError) as error:
        raise InputError(
            f"environment: {error}. Set one key a variable: CHILLERD_CONTROL__INTERVAL_S=30"
        ) from None


def environment_warnings() -> list[str]:
    """A site may use the prefix for its own ends, as in CHILLERD_HOME, so these only warn."""
    return [_complaint(name) for name in _unknown() if not _meant_as_setting(name)]


def variable_behind(path: KeyPath) -> str | None:
    if not path:
        return None
    wanted = tuple(_spelt(str(part)) for part in path)
    for name in _ours():
        given = _path(name)
        if given[: len(wanted)] == wanted or (len(given) > 1 and wanted[: len(given)] == given):
            return name
    return None


def _ours() -> list[str]:
    return sorted(name for name in os.environ if name.upper().startswith(ENVIRONMENT_PREFIX))


def _path(name: str) -> tuple[str, ...]:
    return tuple(map(_spelt, name[len(ENVIRONMENT_PREFIX) :].split("__")))


def _spelt(key: str) -> str:
    """As a variable can spell it: the gateway `CH-1` is `CH_1`, in either case."""
    return re.sub(r"\W", "_", key.lower())


def _unknown() -> Iterator[str]:
    for name in _ours():
        *table, key = _path(name)
        if not {key, ANY_NAME} & keys_at(Settings, tuple(table)).keys():
            yield name


def _meant_as_setting(name: str) -> bool:
    """To ignore CHILLERD_CONTROL_ADVISORY=true would be to write to a plant against orders."""
    path = _path(name)
    in_control = path[0] in keys_at(Settings, ("control",))
    return len(path) > 1 or in_control or _likeness(path, _nearest(path)) >= _MISSPELLING


def _complaint(name: str) -> str:
    path = _path(name)
    shown = name if name.isprintable() else repr(name)
    if path[0].startswith("chillers_") or path[0] == "chillers":
        return f"${shown}: unknown variable; set a chiller's keys in the file"
    nearest = ENVIRONMENT_PREFIX + "__".join(_nearest(path)).upper()
    return f"${shown}: unknown variable; did you mean {nearest}?"


def _nearest(path: tuple[str, ...]) -> tuple[str, ...]:
    words = [word for part in path for word in part.split("_") if word]
    own_name = path[1] if len(path) > 2 else words[1] if len(words) > 2 else "name"
    known = [
        tuple(own_name if part == ANY_NAME else part for part in key) for key in all_keys(Settings)
    ]
    same_key = [key for key in known if key[-1] == path[0] and len(key) == 2]
    return same_key[0] if same_key else max(known, key=lambda key: _likeness(path, key))


def _likeness(given: tuple[str, ...], known: tuple[str, ...]) -> float:
    ours, theirs = ("".join(path).replace("_", "")[:100] for path in (given, known))
    return difflib.SequenceMatcher(None, ours, theirs).ratio()


def _merged(under: Tables, over: Tables) -> Tables:
    merged, spellings = dict(under), {_spelt(key): key for key in under}
    for given, value in over.items():
        key = given if given in under else spellings.get(given, given)
        both = isinstance(under.get(key), dict) and isinstance(value, dict)
        merged[key] = _merged(under[key], value) if both else value
    return merged
