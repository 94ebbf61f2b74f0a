"""A settings file as people save it: its text, its tables, and the line that each key is on."""

import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from chillerd.errors import InputError
from chillerd.settings.text_encoding import decode
from chillerd.settings.toml_structure import KeyPath, key_lines, over_limit

MAX_BYTES = 1_000_000

_HINTS = (
    ("[\u2018\u2019\u201a\u201c\u201d\u201e«»]", 'it has curly quotes; type straight ones: "'),
    ("[\u2212\u2013\u2014]", "it has a typographic dash; type a plain minus: -"),
    ("^```", "it marks a block of code in a document; remove this line, and its twin below"),
    ('^[^"]*[\uff01-\uff5e]', "it has a full-width character; type the plain one"),
    (r"=\s*[-+]?\d+,\d", "it has a comma in a number; write 0.5 for a half, 1280 for a thousand"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false, in lower case"),
    (r'"[^"]*\\', "a backslash starts an escape; use forward slashes or 'single quotes'"),
    (r"=\s*0\d", "write the number without leading zeros: register 00001 is 1"),
    (r"=\s*(?!true|false)([A-Za-z]|\d+\.\d+\.)", 'put text in double quotes: "text"'),
)


@dataclass(frozen=True)
class Source:
    path: Path
    text: str

    def tables(self) -> dict[str, Any]:
        return self._tables

    def line_of(self, path: KeyPath) -> int | None:
        """The line of a key, or else of the nearest table around it."""
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        return next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), None)

    @cached_property
    def _tables(self) -> dict[str, Any]:
        if excess := over_limit(self.text):
            raise InputError(f"{self.path}:{excess[0]}: {excess[1]}. Is it the right file?")
        try:
            return tomllib.loads(self.text)
        except ValueError as error:
            raise InputError(self._explain(str(error))) from None

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self.text)

    def _explain(self, error: str) -> str:
        where = re.search(r" \(at line (\d+), column \d+\)", error)
        lines = self.text.rstrip("\n").split("\n")
        number = min(int(where[1]), len(lines)) if where else len(lines)
        line = lines[number - 1].strip()
        code = line[:1000].partition("#")[0]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, code))
        cure = next(hints, f"{error.partition(' (at ')[0][:200]}; see the TOML syntax at toml.io")
        return f"{self.path}:{number}: cannot read {line[:120]!r}: {cure}"


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Name a configuration file; `chillerd init` writes one"
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_BYTES:,} bytes. Is it the right file?")
    return Source(path, decode(data, path))
