"""A figure, with whatever separators, unit and status marks it came with."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from itertools import takewhile

from chillerd.plant.units import Quantity, parse_measure
from chillerd.trends.sheet import Cell

_FIGURE = re.compile(
    r"(\D*?)([-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?)(\D*|\s*m\^?3\D*)"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNRELIABLE = re.compile(
    r"[?*!#]|\b(bad|down|disabled|err(or)?|fail(ed|ure)?|fault|invalid|null|off-?line|stale"
    r"|questionable|uncertain|unreliable|no (data|response|sensor)|out of service|loss|lost"
    r"|(over|under).range)\b",
    re.IGNORECASE,
)
_RELIABLE = re.compile(
    r"\b(ok|good|normal|reliable|overridden|alarm|unackedalarm)\b|[(){}\[\]=\"',]", re.IGNORECASE
)
# Percentages, currents, efficiencies and the ambiguous MBtu: known so that they can be refused.
_OTHER_UNITS = re.compile(
    r"%.*|percent|a|amps?|amperes?|kva|kw(/|[ _.]per[ _.])(ton|rt|tr)|(mbtu|mbh).*", re.IGNORECASE
)
_LONGEST_FIGURE = 100
LARGEST = 1e60  # so that no product of a few figures overflows
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


class Skip(StrEnum):
    """Why a row is left out."""

    NO_TIME = "no time"
    HEADER = "repeated header"
    EXTRA_CELLS = "too many cells"
    REPEATED_TIME = "repeated time"
    BLANK = "blank"
    UNRELIABLE = "marked unreliable"
    NOT_A_NUMBER = "not a number"
    NO_READING = "no reading"
    RESET = "meter reset"
    NEGATIVE = "negative"
    SPIKE = "spike"
    STOPPED = "stopped"
    STARTING = "starting or stopping"


SKIPS = (None, *Skip)
"""A column keeps a byte for each row: an index into this."""


def code(skip: Skip) -> int:
    return SKIPS.index(skip)


def is_unreliable(status: Cell) -> bool:
    return bool(_UNRELIABLE.search(str(status)))


def is_figure(cell: Cell) -> bool:
    return not isinstance(split_cell(cell), Skip) or bool(
        is_unreliable(cell) and _FIGURE.fullmatch(str(cell)[:_LONGEST_FIGURE])
    )


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    for quantity in Quantity:
        try:
            parse_measure(text, quantity)
        except ValueError:
            continue
        return True
    return bool(_OTHER_UNITS.fullmatch(text))


def split_cell(cell: Cell) -> tuple[Cell, str] | Skip:
    """A cell's digits and its unit."""
    if isinstance(cell, float):
        return cell, ""
    if not cell:
        return Skip.BLANK
    if len(cell) > _LONGEST_FIGURE:
        return Skip.NOT_A_NUMBER
    cell = cell.removeprefix("'")  # a spreadsheet's mark of text
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_TYPOGRAPHY)
    if not (match := _FIGURE.fullmatch(cell)):
        return Skip.UNRELIABLE if is_unreliable(cell) else Skip.NOT_A_NUMBER
    unit = _unit_among(f"{match[1]} {match[3]}")
    return unit if isinstance(unit, Skip) else (re.sub("[ ']", "", match[2]), unit)


def read_cell(cell: Cell, decimal: str) -> tuple[float, int, str]:
    """Its value, the code of why there is none, and its unit."""
    parts = split_cell(cell)
    if isinstance(parts, Skip):
        return math.nan, code(parts), ""
    if abs(value := _value(parts[0], decimal)) < LARGEST:
        return value, 0, parts[1]
    return math.nan, code(Skip.NOT_A_NUMBER), ""


@dataclass
class Marks:
    """What the cells of a column say about their decimal mark."""

    votes: Counter[str] = field(default_factory=Counter)
    doubtful: str = ""
    """The shortest cell that reads both ways."""
    hundreds: bool = False

    @property
    def is_settled(self) -> bool:
        return self.votes.total() >= 100

    def weigh(self, cells: Iterable[Cell]) -> None:
        for parts in map(split_cell, takewhile(lambda _: not self.is_settled, cells)):
            if isinstance(parts, Skip) or isinstance(digits := parts[0], float):
                continue
            marks = [c for c in digits if c in ".,"]
            if not marks:
                self.hundreds = self.hundreds or len(digits) == 3
            elif _GROUPED.fullmatch(digits):
                self.doubtful = min(self.doubtful or digits, digits, key=len)
            elif len(marks) > 1 and len(set(marks)) == 1:
                self.votes[_other(marks[0])] += 1
            else:
                self.votes[marks[-1]] += 1

    def decimal(self, elsewhere: Counter[str], separator: str | None) -> str | None:
        """`elsewhere` has the votes of the whole table. None if it cannot be told."""
        if self.votes or not self.doubtful:
            return max(".,", key=self.votes.__getitem__)
        mark = self.doubtful[-4]
        if self.hundreds and len(self.doubtful) == 5 and not elsewhere[mark]:
            return _other(mark)  # beside 950, the cell 1.020 is a thousand and twenty
        if len(elsewhere) == 1:
            return next(iter(elsewhere))
        return "." if separator == "," or (mark == "." and separator != ";") else None


@lru_cache(maxsize=1024)
def _unit_among(marks: str) -> str | Skip:
    if is_unreliable(marks):
        return Skip.UNRELIABLE
    unit = _RELIABLE.sub("", marks).strip()
    return unit if not unit or is_unit(unit) else Skip.NOT_A_NUMBER


def _value(digits: Cell, decimal: str) -> float:
    if isinstance(digits, float):
        return digits
    whole, _, fraction = digits.partition(decimal)
    first, *groups = whole.split(_other(decimal))
    if groups and (len(groups[-1]) != 3 or not all(len(group) in (2, 3) for group in groups)):
        return math.nan  # the other mark, and not as a thousands separator
    try:
        return float("".join([first, *groups]) + (f".{fraction}" if fraction else ""))
    except ValueError:
        return math.nan


def _other(mark: str) -> str:
    return "," if mark == "." else "."
