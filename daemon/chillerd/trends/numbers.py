"""A column of numbers, with whatever separators, units and status marks they came with."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chillerd.plant.units import Quantity, parse_unit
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
# Percentages, currents, energies and the ambiguous MBtu: known so that they can be refused.
_OTHER_UNITS = re.compile(
    r"%.*|a|amps?|amperes?|kva|[kmg]?wh|(tons?|rt)[-· ]?h(rs?|ours?)?|[mg]j|(k|mm)?btu"
    r"|(mbtu|mbh).*",
    re.IGNORECASE,
)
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
    NEGATIVE = "negative"
    SPIKE = "spike"
    STOPPED = "stopped"
    STARTING = "starting or stopping"


@dataclass(frozen=True)
class Figures:
    values: NDArray[np.float64]
    """NaN where there is none."""
    skips: NDArray[np.object_]
    """Why there is none; None where there is."""
    units: frozenset[str]
    """Those written in the cells."""


def is_unreliable(status: Cell) -> bool:
    return bool(_UNRELIABLE.search(str(status)))


def is_figure(cell: Cell) -> bool:
    return not isinstance(split_cell(cell), Skip) or bool(
        is_unreliable(cell) and _FIGURE.fullmatch(str(cell))
    )


def is_unit(text: str) -> bool:
    for quantity in Quantity:
        try:
            parse_unit(text, quantity)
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
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_TYPOGRAPHY)
    if not (match := _FIGURE.fullmatch(cell)):
        return Skip.UNRELIABLE if is_unreliable(cell) else Skip.NOT_A_NUMBER
    unit = _unit_among(f"{match[1]} {match[3]}")
    return unit if isinstance(unit, Skip) else (re.sub("[ ']", "", match[2]), unit)


def read_figures(cells: Sequence[Cell], decimal: str) -> Figures:
    values, skips = np.full(len(cells), np.nan), np.full(len(cells), None, dtype=object)
    units = set()
    for index, cell in enumerate(cells):
        parts = split_cell(cell)
        if isinstance(parts, Skip):
            skips[index] = parts
        elif math.isfinite(value := _value(parts[0], decimal)):
            values[index] = value
            units.add(parts[1])
        else:
            skips[index] = Skip.NOT_A_NUMBER
    return Figures(values, skips, frozenset(units - {""}))


def decimal_mark(cells: Sequence[Cell], separator: str | None) -> str:
    """The mark that the cells bear out. The ValueError holds a cell that reads both ways."""
    votes, doubtful, hundreds = {".": 0, ",": 0}, "", False
    for parts in map(split_cell, cells):
        if isinstance(parts, Skip) or isinstance(digits := parts[0], float):
            continue
        marks = [c for c in digits if c in ".,"]
        if not marks:
            hundreds = hundreds or len(digits) == 3
        elif _GROUPED.fullmatch(digits):
            doubtful = min(doubtful or digits, digits, key=len)
        elif len(marks) > 1 and len(set(marks)) == 1:
            votes[_other(marks[0])] += 1
        else:
            votes[marks[-1]] += 1
    if any(votes.values()) or not doubtful:
        return max(votes, key=votes.__getitem__)
    mark = doubtful[-4]
    if hundreds and len(doubtful) == 5:  # beside 950, the cell 1.020 is a thousand and twenty
        return _other(mark)
    if separator == "," or (mark == "." and separator != ";"):
        return "."
    raise ValueError(doubtful)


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
