"""Text for a terminal: safe to print, and no wider than the window."""

import re
import shutil
import sys
import unicodedata

NARROWEST = 80
"""Text is never laid out for fewer columns than this."""

# A word with the spaces before it. A figure and its unit count as one word.
_WORD = re.compile(r" *(?:\S*\d (?:kW|RT|°|min\b|[shK]\b|gpm|L/|m3/)\S*|\S+)")


def terminal_width() -> int:
    """A file or a pipe has no limit, unless $COLUMNS sets one."""
    return max(shutil.get_terminal_size((sys.maxsize, 0)).columns, NARROWEST)


def printable(value: object) -> str:
    """Text that cannot move the cursor or forge a line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def width_of(text: str) -> int:
    """In columns: a Chinese character takes two, and a combining accent none."""
    return len(text) if text.isascii() else sum(map(_columns, text))


def pad(text: str, width: int, align: str = ">") -> str:
    spaces = " " * (width - width_of(text))
    return spaces + text if align == ">" else text + spaces


def wrap(text: str, width: int) -> list[str]:
    """Break between words. Only a word that is wider than a whole line is itself broken."""
    if width_of(text) <= width:
        return [text]
    lines, used = [""], 0
    for word in _WORD.findall(text.rstrip()):
        if used and used + width_of(word) > width:
            lines.append("")
            word, used = word.lstrip(), 0
        for character in word:
            if used + _columns(character) > width:
                lines.append("")
                used = 0
            lines[-1] += character
            used += _columns(character)
    return lines


def hanging(label: str, text: str, width: int) -> list[str]:
    """`text` after `label`, with its further lines aligned under its first."""
    indent = width_of(label)
    first, *rest = wrap(text, width - indent)
    return [label + first, *(" " * indent + line for line in rest)]


def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
