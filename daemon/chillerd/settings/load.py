"""From a file and the environment to settings, or to a list of everything that is wrong."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import EnvSettingsSource, SettingsError

from chillerd.errors import InputError
from chillerd.settings.checks import Purpose, problems_in
from chillerd.settings.models import ENVIRONMENT_PREFIX, Settings
from chillerd.settings.problems import Problem, from_pydantic, unknown_key
from chillerd.settings.roles import KeyPath
from chillerd.settings.toml_text import Source, read_source
from chillerd.solver.problem import MAX_CHILLERS

_MOST_PROBLEMS_SHOWN = 50

Tables = dict[str, Any]


def load_settings(path: Path, purpose: Purpose) -> Settings:
    source = read_source(path)
    tables = _merged(source.tables(), _environment())
    if isinstance(tables.get("chillers"), list) and len(tables["chillers"]) > MAX_CHILLERS:
        raise InputError(f"{path}: chillers: over the limit of {MAX_CHILLERS}; split the plant")

    settings, problems = _validate(tables)
    mended = [_unit_of(problem.path) for problem in problems]
    problems += [
        problem
        for problem in problems_in(settings, purpose)
        if not any(problem.path[: len(unit)] == unit for unit in mended)
    ]
    if problems:
        raise InputError(_report(source, settings, problems))
    if (state_dir := settings.service.state_dir) is None:
        return settings
    service = settings.service.model_copy(update={"state_dir": anchored(state_dir, path)})
    return settings.model_copy(update={"service": service})


def anchored(state_dir: Path, config: Path) -> Path:
    """The same directory, whichever one the command is run from."""
    return config.absolute().parent / os.path.expanduser(state_dir)  # noqa: PTH111 (never raises)


def _environment() -> Tables:
    try:
        tables = EnvSettingsSource(Settings)()
    except SettingsError as error:
        raise InputError(
            f"environment: {error}. Set one key a variable: CHILLERD_CONTROL__INTERVAL_S=30"
        ) from None
    for variable in os.environ:  # pydantic-settings passes over a misspelt section in silence
        section, nested, _ = variable.upper().removeprefix(ENVIRONMENT_PREFIX).partition("__")
        if nested and variable.upper().startswith(ENVIRONMENT_PREFIX):
            tables.setdefault(section.lower(), {})
    return tables


def _merged(under: Tables, over: Tables) -> Tables:
    both = (key for key in over if isinstance(under.get(key), dict) and isinstance(over[key], dict))
    return under | over | {key: _merged(under[key], over[key]) for key in both}


def _validate(tables: Tables) -> tuple[Settings, list[Problem]]:
    """Settings from all that is valid, so that the later checks can still be made on the rest."""
    problems = [unknown_key((key,)) for key in tables if key not in Settings.model_fields]
    tables = {key: value for key, value in tables.items() if key in Settings.model_fields}
    try:
        return Settings(**tables), problems
    except ValidationError as error:
        invalid = [from_pydantic(details) for details in error.errors()]
    for problem in invalid:
        _set_aside(tables, _unit_of(problem.path))
    return Settings(**tables), problems + invalid


def _unit_of(path: KeyPath) -> KeyPath:
    """The setting that a problem spoils: a section's key, or a chiller's."""
    return path[: 3 if path[0] == "chillers" else 2]


def _set_aside(tables: Tables, unit: KeyPath) -> None:
    match unit:
        case ("chillers", int(index), *keys):
            stand_in = {"name": f"#{index + 1}", "capacity": 1, "curve": [1]}
            given = tables["chillers"][index] if keys else {}
            tables["chillers"][index] = stand_in | {k: v for k, v in given.items() if k not in keys}
        case (str(section), key):
            tables[section].pop(key, None)
        case (str(section),):
            tables.pop(section, None)


def _report(source: Source, settings: Settings, problems: list[Problem]) -> str:
    ordered = sorted(problems, key=lambda problem: source.line_of(problem.path) or 0)
    lines = [
        f"{_origin(source, path)}: {_key(settings, path)}: {message}"
        for path, message in ordered[:_MOST_PROBLEMS_SHOWN]
    ]
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        lines.append(f"and {len(problems) - _MOST_PROBLEMS_SHOWN} more")
    return lines[0] if len(lines) == 1 else "\n  ".join([f"{len(problems)} problems", *lines])


def _origin(source: Source, path: KeyPath) -> str:
    wanted = ENVIRONMENT_PREFIX + "__".join(map(str, path)).upper()
    for variable in os.environ:
        if f"{variable.upper()}__".startswith(f"{wanted}__"):
            return f"${variable}"
    line = source.line_of(path)
    return f"{source.path}:{line}" if line else str(source.path)


def _key(settings: Settings, path: KeyPath) -> str:
    match path:
        case ("chillers", int(index), *rest):
            path = ("chillers", settings.chillers[index].name, *rest)
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    key = "".join(parts).removeprefix(".")
    return key if key.isprintable() else repr(key)
