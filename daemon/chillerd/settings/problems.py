"""A fault in the settings, and pydantic's errors put in an operator's words."""

import difflib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from chillerd.settings.models import Settings
from chillerd.settings.roles import KeyPath

_CURES = {
    "greater_than": "make it more than {gt:g}",
    "greater_than_equal": "make it {ge:g} or more",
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
    "too_short": "list at least one value",
    "model_type": "write a table of keys: {{ key = value, ... }}",
}


class Problem(NamedTuple):
    path: KeyPath
    message: str


def from_pydantic(error: ErrorDetails) -> Problem:
    path, kind, context = error["loc"], error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return unknown_key(path)
    if kind == "missing":
        return Problem(path, "it is missing; add it")
    if kind == "value_error":
        return Problem(path, str(context["error"]))
    if path == ("chillers",):
        return Problem(path, "begin each chiller with [[chillers]], in double brackets")
    cure = _CURES.get(kind, "").format(**context)
    return Problem(path, f"found {repr(error['input'])[:60]}; {cure or error['msg']}")


def unknown_key(path: KeyPath) -> Problem:
    key = str(path[-1])
    model: type[BaseModel] = Settings
    for part in path[:-1]:
        if isinstance(part, str):
            model = next(_models_in(model.model_fields[part].annotation))
    known = [field.alias or name for name, field in model.model_fields.items()]
    homes = [
        f"[{section}]"
        for section, field in Settings.model_fields.items()
        if section != "chillers" and key in next(_models_in(field.annotation)).model_fields
    ]
    if homes and len(path) <= 2:
        return Problem(path, f"unknown here; move it under {' or '.join(homes)}")
    return Problem(path, f"unknown key; {suggest(key, known)}")


def suggest(word: str, known: Iterable[str]) -> str:
    spellings = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), spellings, n=1):
        return f"did you mean {spellings[close[0]]}?"
    return f"use one of {', '.join(spellings.values())}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
