"""Which keys a model takes, and where: read from its annotations, so that no list goes stale."""

from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from chillerd.settings.toml_structure import KeyPath

ANY_NAME = "*"
"""Stands for the names that the user chooses, as under `[gateways]`."""

_DEEPEST = 3  # a point can hold a point, without end


def keys_at(model: type[BaseModel], path: KeyPath) -> dict[str, Any]:
    """The keys of the table at `path`, with their types. Empty if no table can stand there."""
    kind: Any = model
    for part in path:
        if isinstance(part, int):
            lists = (k for k in _choices(kind) if get_origin(k) in (tuple, list))
            kind = next((get_args(k)[0] for k in lists), None)
        else:
            keys = _keys_of(kind)
            kind = keys.get(part, keys.get(ANY_NAME))
    return _keys_of(kind)


def all_keys(model: type[BaseModel], table: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The path of every key in a section, apart from those in lists."""
    for key in keys_at(model, table):
        if table and key != ANY_NAME:
            yield (*table, key)
        if len(table) + 1 < _DEEPEST:
            yield from all_keys(model, (*table, key))


def _keys_of(kind: Any) -> dict[str, Any]:
    for choice in _choices(kind):
        if get_origin(choice) in (dict, Mapping):
            return {ANY_NAME: get_args(choice)[1]}
        if isinstance(choice, type) and issubclass(choice, BaseModel):
            return {f.alias or name: f.annotation for name, f in choice.model_fields.items()}
    return {}


def _choices(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _choices(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for member in get_args(kind):
            yield from _choices(member)
    else:
        yield kind
