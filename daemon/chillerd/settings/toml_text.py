"""A settings file as people save it: its text, its tables, and the line that each key is on."""

import codecs
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from chillerd.errors import InputError
from chillerd.settings.roles import KeyPath

MAX_BYTES = 1_000_000

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\s-]+?)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w.-]+)["']?\s*=""")
_HINTS = (
    ("[\u2018\u2019\u201a\u201c\u201d\u201e«»]", 'it has curly quotes; type straight ones: "'),
    ("[\u2212\u2013\u2014]", "it has a typographic dash; type a plain minus: -"),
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
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            raise InputError(self._explain(str(error))) from None

    def line_of(self, path: KeyPath) -> int | None:
        """The line of a key, or else of the nearest table around it."""
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        return next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), None)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        lines: dict[KeyPath, int] = {}
        table: KeyPath = ()
        chiller = -1
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = tuple(part.strip() for part in header[2].split("."))
                chiller += table == ("chillers",)
                if table[0] == "chillers":
                    table = ("chillers", chiller, *table[1:])
                lines.setdefault(table, number)
            elif key := _KEY.match(line):
                lines.setdefault((*table, *key[1].split(".")), number)
        return lines

    def _explain(self, error: str) -> str:
        where = re.search(r" \(at line (\d+), column \d+\)", error)
        lines = self.text.rstrip("\n").split("\n")
        number = min(int(where[1]), len(lines)) if where else len(lines)
        line = lines[number - 1].strip()
        code = line.partition("#")[0]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, code))
        cure = next(hints, f"{error.partition(' (at ')[0]}; see the TOML syntax at toml.io")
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
    try:
        text = unicodedata.normalize("NFC", _decode(data))
    except UnicodeError:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8") from None
    # Text pasted from a web page or a manual brings no-break spaces with it.
    return Source(path, re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").lstrip("\ufeff"))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    # Whatever is not UTF-8 is Windows-1252: the whole file, or one character pasted into it.
    text = data.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252"), text)
