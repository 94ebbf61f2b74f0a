"""A table with a row for each point and time: which columns name the point, and its rows."""

import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chillerd.trends import size_limits
from chillerd.trends.daylight_saving import Rows
from chillerd.trends.name_hints import unguarded
from chillerd.trends.rows_to_columns import ColumnGroup
from chillerd.trends.sheet import Cell
from chillerd.trends.timestamps import Stamps

MANY_REPEATS = 0.1

_MOST_TRIED = 10


def naming_columns(block: ColumnGroup, stamps: Stamps, columns: Sequence[int]) -> list[int]:
    """The one that is headed as naming the point; then any that tell repeated times apart."""
    layout = block.layout
    headed = [column for column in columns if layout.names_points(column)]
    words = [c for c in columns if not layout.measures[c] and not layout.is_remark(c)]
    naming = [column for column in headed if column in words and _recurs(block, column)][:1]

    def repeats(naming: Sequence[int]) -> int:
        keys: list[NDArray[Any]] = [_labels(block, column)[0] for column in naming]
        keys.append(stamps.local - stamps.offset_s)
        order = np.lexsort(keys)
        return int(np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys]).sum())

    others = [column for column in dict.fromkeys(headed + words) if column not in naming]
    left = repeats(naming) if others else 0
    for column in others[:_MOST_TRIED]:
        if left <= MANY_REPEATS * block.rows:
            break
        if _recurs(block, column) and (fewer := repeats([*naming, column])) < 0.9 * left:
            naming, left = [*naming, column], fewer
    return sorted(naming)


def rows_by_name(
    block: ColumnGroup, naming: Sequence[int], rows: Rows
) -> Iterator[tuple[str, Rows]]:
    """With no naming column, all the rows and no name."""
    if not naming:
        yield "", rows
        return
    labels = [_labels(block, column) for column in naming]
    rows = rows[np.lexsort([indices[rows] for indices, _ in reversed(labels)])]
    changes = np.logical_or.reduce([np.diff(indices[rows]) != 0 for indices, _ in labels])
    points = (changes.sum() + 1) * max(sum(block.layout.measures), 1)
    size_limits.check(block.layout.origin, points, size_limits.MAX_POINTS, "points")
    for group in np.split(rows, np.flatnonzero(changes) + 1):
        words = (_word(texts[indices[group[0]]]) for indices, texts in labels)
        yield unguarded(" ".join(words).strip()) or "(no name)", group


def _labels(block: ColumnGroup, column: int) -> tuple[NDArray[np.intc], list[Cell]]:
    """A report may print a name once, beside the first of its rows."""
    indices, labels = block.columns[column].labels
    first_of: dict[Cell, int] = {}
    same = [first_of.setdefault(_as_printed(label), index) for index, label in enumerate(labels)]
    if len(first_of) < len(labels):
        indices = np.array(same, np.intc)[indices]
    if "" in labels and block.layout.names_points(column):
        named = np.where(indices != labels.index(""), np.arange(len(indices)), 0)
        indices = indices[np.maximum.accumulate(named)]
    return indices, labels


def _as_printed(label: Cell) -> Cell:
    """Names that look the same are one, whatever kind of space or accent they were typed with."""
    if not isinstance(label, str) or not label:
        return label
    return " ".join(unicodedata.normalize("NFC", label).replace("\0", "").split()) or label


def _recurs(block: ColumnGroup, column: int) -> bool:
    indices, labels = _labels(block, column)
    return any(labels[index] != "" for index in np.flatnonzero(np.bincount(indices) > 1))


def _word(label: Cell) -> str:
    return label if isinstance(label, str) else f"{label:.15g}"
