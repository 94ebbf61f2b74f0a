"""TOML for people to read and edit, with room for comments. The standard library only reads it."""

import json
from collections.abc import Mapping
from datetime import date, time
from typing import Any


def toml_lines(keys: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else toml_value(key)} = {toml_value(value)}"
        for key, value in keys.items()
    ]


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_lines(value))} }}"
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return "".join(["[\n", *(f"  {toml_value(item)},\n" for item in value), "]"])
    if isinstance(value, date | time):
        return value.isoformat()
    # JSON's strings, numbers and lists are TOML's too, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_comment(text: str) -> str:
    """On one line, whatever a name in it holds."""
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
