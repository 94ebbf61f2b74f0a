"""From a file and the environment to settings, or to a list of everything that is wrong."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from chillerd.errors import InputError
from chillerd.settings.checks import Purpose, problems_in
from chillerd.settings.environment import Tables, variable_behind, with_environment
from chillerd.settings.models import Settings
from chillerd.settings.problems import KeyProblem, from_pydantic, unknown_key
from chillerd.settings.toml_file import Source, read_source
from chillerd.settings.toml_structure import KeyPath
from chillerd.settings.value_types import MAX_NAME_LENGTH, plain_name
from chillerd.solver.problem import MAX_CHILLERS

_MOST_PROBLEMS = 50

_Model = TypeVar("_Model", bound=BaseModel)


def load_settings(path: Path, purpose: Purpose) -> Settings:
    source = read_source(path)
    tables = with_environment(_tables(source))
    settings, problems = _validate(tables)
    if settings is not None:
        spoilt = {_unit_of(problem.path) for problem in problems}
        problems += _first(p for p in problems_in(settings, purpose) if not _among(p.path, spoilt))
    if problems or settings is None:
        raise refusal(source, problems, variable_behind)
    if (state_dir := settings.service.state_dir) is None:
        return settings
    service = settings.service.model_copy(update={"state_dir": anchored(state_dir, path)})
    return settings.model_copy(update={"service": service})


def load_model(path: Path, model: type[_Model]) -> _Model:
    """Another kind of TOML file, with a configuration's encodings, limits and messages."""
    source = read_source(path)
    tables = _tables(source)
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        raise refusal(source, _first(from_pydantic(error, model, tables))) from None


def refusal(
    source: Source,
    problems: Iterable[KeyProblem],
    variable_of: Callable[[KeyPath], str | None] = lambda _: None,
) -> InputError:
    """One error that lists the problems, each with its line and its key."""

    def origin(path: KeyPath) -> str:
        if variable := variable_of(path):
            return f"${variable}"
        return f"{source.path}:{line}" if (line := source.line_of(path)) else str(source.path)

    ordered = sorted(problems, key=lambda problem: source.line_of(problem.path) or 0)
    lines = [
        ": ".join(filter(None, (origin(path), _key(source, path), message)))
        for path, message in ordered[:_MOST_PROBLEMS]
    ]
    count = f"over {_MOST_PROBLEMS}" if len(ordered) > _MOST_PROBLEMS else len(ordered)
    return InputError(lines[0] if count == 1 else "\n  ".join([f"{count} problems", *lines]))


def anchored(state_dir: Path, config: Path) -> Path:
    """The same directory, whichever one the command is run from."""
    return config.absolute().parent / os.path.expanduser(state_dir)  # noqa: PTH111 (never raises)


def _tables(source: Source) -> Tables:
    tables = source.tables()
    if isinstance(tables.get("chillers"), list) and len(tables["chillers"]) > MAX_CHILLERS:
        raise InputError(
            f"{source.path}: chillers: over the limit of {MAX_CHILLERS}; split the plant"
        )
    return tables


def _first(problems: Iterator[KeyProblem]) -> list[KeyProblem]:
    """Each costs a search for the nearest key, and a wrong file can have a hundred thousand."""
    return list(islice(problems, _MOST_PROBLEMS + 1))


def _validate(tables: Tables) -> tuple[Settings | None, list[KeyProblem]]:
    """Settings from all that is valid, so that the later checks can still be made on the rest."""
    unknown = [key for key in tables if key not in Settings.model_fields]
    problems = _first(unknown_key((key,), Settings) for key in unknown)
    tables = {key: value for key, value in tables.items() if key in Settings.model_fields}
    try:
        return Settings(**tables), problems
    except ValidationError as error:
        invalid = _first(from_pydantic(error, Settings, tables))
    if len(invalid) <= _MOST_PROBLEMS and all(problem.path for problem in invalid):
        for problem in invalid:
            tables = _set_aside(tables, _unit_of(problem.path))
        with suppress(ValidationError):
            return Settings(**tables), problems + invalid
    return None, _first(chain(problems, invalid))


def _unit_of(path: KeyPath) -> KeyPath:
    """The setting that a problem spoils: a section's key, or a chiller's, or a named gateway's."""
    return path[: 3 if path[:1] in (("chillers",), ("gateways",)) else 2]


def _among(path: KeyPath, units: set[KeyPath]) -> bool:
    return any(path[:length] in units for length in range(1, len(path) + 1))


def _set_aside(tables: Tables, unit: KeyPath) -> Tables:
    match unit:
        case ("chillers", int(index), *keys):
            chillers = list(tables["chillers"])
            stand_in = {"name": f"#{index + 1}", "capacity": 1, "curve": [1]}
            chillers[index] = stand_in | (_set_aside(chillers[index], tuple(keys)) if keys else {})
            return tables | {"chillers": chillers}
        case (str(key), *inner) if inner and isinstance(tables.get(key), dict):
            return tables | {key: _set_aside(tables[key], tuple(inner))}
    return {key: value for key, value in tables.items() if (key,) != unit[:1]}


def _key(source: Source, path: KeyPath) -> str:
    """A chiller goes by its name, where it has one."""
    match path:
        case ("chillers", int(index), *rest):
            name = f"#{index + 1}"
            with suppress(LookupError, TypeError, ValueError, AttributeError):
                name = plain_name(source.tables()["chillers"][index]["name"])
            path = ("chillers", name, *rest)
    parts = (f"[{p}]" if isinstance(p, int) else f".{p[:MAX_NAME_LENGTH]}" for p in path)
    key = "".join(parts).removeprefix(".")
    return key if key.isprintable() else repr(key)
