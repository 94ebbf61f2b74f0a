"""A fault in the settings, and pydantic's errors put in an operator's words."""

import difflib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from chillerd.settings.known_keys import keys_at
from chillerd.settings.toml_structure import KeyPath
from chillerd.settings.value_types import shown

_TOO_MANY_TO_LIST = 10_000  # each takes a kilobyte to describe
_CURES = {
    "greater_than": "make it more than {gt:g}",
    "greater_than_equal": "make it {ge:g} or more",
    "less_than": "make it less than {lt:g}",
    "less_than_equal": "make it {le:g} or less",
    "finite_number": "write a finite number",
    "float_parsing": "write a number, with a decimal point and no unit",
    "float_type": "write a number",
    "int_parsing": "write a whole number",
    "int_type": "write a whole number",
    "int_from_float": "write a whole number",
    "bool_parsing": "write true or false",
    "bool_type": "write true or false",
    "string_type": "write text in double quotes",
    "path_type": "write a path in double quotes",
    "tuple_type": "write a list in square brackets",
    "list_type": "write a list in square brackets",
    "literal_error": "write {expected}",
    "dict_type": "write a table of keys: {{ key = value, ... }}",
    "too_short": "list at least one value",
    "model_type": "write a table of keys: {{ key = value, ... }}",
}


class KeyProblem(NamedTuple):
    path: KeyPath
    message: str


def from_pydantic(
    error: ValidationError, model: type[BaseModel], given: Any
) -> Iterator[KeyProblem]:
    """A value that could be of several kinds fails once for each. That is one problem."""
    if error.error_count() > _TOO_MANY_TO_LIST:
        yield KeyProblem((), f"{error.error_count():,} values are wrong. Is it the right file?")
        return
    failures: dict[KeyPath, list[ErrorDetails]] = {}
    for details in error.errors(include_url=False):
        failures.setdefault(_path(details, given), []).append(details)
    holders = {path[:length] for path in failures for length in range(len(path))}
    for path, (first, *others) in failures.items():
        if path not in holders or first["type"] == "value_error":
            cures = [_message(details, path, model).partition("; ")[2] for details in others]
            yield KeyProblem(
                path, ", or ".join([_message(first, path, model), *filter(None, cures)])
            )


def unknown_key(path: KeyPath, model: type[BaseModel]) -> KeyProblem:
    key = str(path[-1])
    homes = [f"[{name}]" for name in keys_at(model, ()) if key in keys_at(model, (name,))]
    if homes and len(path) <= 2:
        return KeyProblem(path, f"unknown here; move it under {' or '.join(homes)}")
    return KeyProblem(path, f"unknown key; {suggest(key, keys_at(model, path[:-1]))}")


def suggest(word: str, known: Iterable[str]) -> str:
    spellings = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word[:200].casefold(), spellings, n=1):
        return f"did you mean {spellings[close[0]]}?"
    return f"use one of {', '.join(spellings.values())}"


def _path(error: ErrorDetails, given: Any) -> KeyPath:
    """Pydantic's location, without the names of the kinds that it tried on the way."""
    path: KeyPath = ()
    for place, part in enumerate(error["loc"], 1):
        if isinstance(part, int):
            listed = isinstance(given, list) and part < len(given)
            path, given = (*path, part), given[part] if listed else given
        elif isinstance(given, dict) and part in given:
            path, given = (*path, part), given[part]
        elif error["type"] == "missing" and place == len(error["loc"]):
            path = (*path, part)
    return path


def _message(error: ErrorDetails, path: KeyPath, model: type[BaseModel]) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return unknown_key(path, model).message
    if kind == "missing":
        return "it is missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if path == ("chillers",):
        return "begin each chiller with [[chillers]], in double brackets"
    if path[:1] == ("gateways",) and len(path) <= 2 and kind in ("dict_type", "model_type"):
        return "begin each gateway with its name, as in [gateways.north]"
    cure = _CURES.get(kind, "").format(**context)
    return f"found {shown(error['input'])}; {cure or error['msg']}"
