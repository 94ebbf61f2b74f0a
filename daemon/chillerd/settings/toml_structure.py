"""The shape of a TOML text, found in time linear in its length, whatever it holds.

`tomllib` gives no line numbers, and its time and memory grow with the square of a key's depth.
"""

import re
from collections import Counter
from collections.abc import Iterator

KeyPath = tuple[str | int, ...]

MAX_DEPTH = 16
MAX_WORD = 200

# Each closing quote is optional, so that no attempt fails and has to be made again further on.
_STRING_OR_COMMENT = re.compile(
    r'"""[^"\\]*(?:(?:\\[\s\S]?|"(?!""))[^"\\]*)*(?:"{3,5})?'
    r"|'''[^']*(?:'(?!'')[^']*)*(?:'{3,5})?"
    r'|"[^"\\\n]*(?:\\.?[^"\\\n]*)*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
)
_KEY_PART = re.compile(r'"((?:[^"\\]|\\.)*)"|\'([^\']*)\'|([\w-]+)')
_DEEP_KEY = re.compile(rf"(?:\.[^.=,\n\[\]{{}}]*){{{MAX_DEPTH}}}")
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{MAX_WORD + 1}}}", re.ASCII)


def without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda m: "" if m[0].startswith("#") else m[0], text)


def over_limit(text: str) -> tuple[int, str] | None:
    """The line and the words of a limit that the text exceeds."""
    bare = _bare(text)
    found = (
        (_DEEP_KEY.search(bare), f"a dotted key is over the limit of {MAX_DEPTH} parts"),
        (_LONG_WORD.search(bare), f"a key or a number is over the limit of {MAX_WORD} characters"),
        (_deep_bracket(bare), f"brackets are nested over the limit of {MAX_DEPTH}"),
    )
    return next(((bare.count("\n", 0, at.start()) + 1, words) for at, words in found if at), None)


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line on which each table and key first stands, in a text that is valid."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    entries: Counter[KeyPath] = Counter()
    for number, line, bare in _statements(text):
        if bare.lstrip().startswith("["):
            parts = _parts(line[: bare.find("]")])
            table = ()
            for place, part in enumerate(parts, 1):
                table = (*table, part)
                if place == len(parts) and "[[" in bare:
                    entries[table] += 1
                if entries[table]:
                    table = (*table, entries[table] - 1)
            path = table
        else:
            path = (*table, *_parts(line[: bare.find("=")]))
        while path and path not in lines:
            lines[path], path = number, path[:-1]
    return lines


def _bare(text: str) -> str:
    """The text with its strings and comments blanked, each character where it was."""

    def blank(match: re.Match[str]) -> str:
        return "\n".join(" " * len(line) for line in match[0].split("\n"))

    return _STRING_OR_COMMENT.sub(blank, text)


def _deep_bracket(bare: str) -> re.Match[str] | None:
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MAX_DEPTH:
            return bracket
    return None


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """The lines that begin a table or a key, and not those that continue a value."""
    depth = 0
    pairs = zip(text.split("\n"), _bare(text).split("\n"), strict=True)
    for number, (line, bare) in enumerate(pairs, 1):
        if bare.strip():
            if depth == 0:
                yield number, line, bare
            depth += sum(map(bare.count, "[{")) - sum(map(bare.count, "]}"))


def _parts(key: str) -> list[str]:
    return ["".join(spellings) for spellings in _KEY_PART.findall(key)]
