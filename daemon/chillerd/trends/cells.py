"""One column's cells, packed as they are read, and then as figures or as labels."""

import math
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from chillerd.trends.numbers import LARGEST, Marks, Skip, code, read_cell
from chillerd.trends.sheet import Cell

Values = NDArray[np.float64]
Codes = NDArray[np.uint8]

_JOINT = "\x1f"
_PLAIN = {mark: re.compile(f"[-+0-9eE{mark}{_JOINT}]*") for mark in ".,"}
_HUNDREDS = re.compile(f"(?:^|{_JOINT})[0-9]{{3}}(?![0-9.,])")
_WEIGHED_CELLS = 5000

_Item = TypeVar("_Item", bound=np.generic)
_Batch = str | Values | Sequence[Cell]
"""Text joined end to end, or a workbook's numbers, or a mixture."""


@dataclass(frozen=True)
class Figures:
    values: Values
    """NaN where there is none."""
    skips: Codes
    unit_of_row: NDArray[np.intc] | None
    """An index into `units`, if any cell has one."""
    units: Sequence[str]


class Cells:
    def __init__(self) -> None:
        self._packed: list[bytes | Values | Sequence[Cell]] = []

    def extend(self, cells: Sequence[Cell]) -> None:
        try:
            text = _JOINT.join(cells)  # type: ignore[arg-type]
        except TypeError:
            numeric = all(type(cell) is float or not cell for cell in cells)
            numbers = (math.nan if cell == "" else cell for cell in cells)
            self._packed.append(np.fromiter(numbers, float) if numeric else cells)
        else:
            splits_back = text.count(_JOINT) == len(cells) - 1
            packed = zlib.compress(text.encode(errors="replace"), 1)
            self._packed.append(packed if splits_back else cells)

    @cached_property
    def marks(self) -> Marks:
        """From cells that have a mark, all along the column."""
        marks = Marks()
        quota = max(_WEIGHED_CELLS // (len(self._packed) or 1), 20)
        for batch in self._batches():
            if isinstance(batch, str):
                marks.hundreds = marks.hundreds or bool(_HUNDREDS.search(batch))
                if "." in batch or "," in batch:
                    marked = (cell for cell in batch.split(_JOINT) if "." in cell or "," in cell)
                    marks.weigh(islice(marked, quota))
            elif not isinstance(batch, np.ndarray):
                marks.weigh(batch)
            if marks.is_settled:
                break
        return marks

    def figures(self, decimal: str) -> Figures:
        units = {"": 0}
        values, skips, unit_of_row = [], [], []
        for batch in self._batches():
            if (plain := _plain(batch, decimal)) is not None:
                values.append(plain)
                skips.append(np.isnan(plain) * np.uint8(code(Skip.BLANK)))
                unit_of_row.append(np.broadcast_to(np.intc(0), len(plain)))
                continue
            cells = _unpacked(batch)
            read = {cell: read_cell(cell, decimal) for cell in dict.fromkeys(cells)}
            figures, codes, written = zip(*map(read.__getitem__, cells), strict=True)
            values.append(np.array(figures))
            skips.append(np.array(codes, np.uint8))
            unit_of_row.append(
                np.array([units.setdefault(u, len(units)) for u in written], np.intc)
            )
        by_row = np.concatenate(unit_of_row) if len(units) > 1 else None
        return Figures(_compact(values), _compact(skips), by_row, list(units))

    @cached_property
    def labels(self) -> tuple[NDArray[np.intc], list[Cell]]:
        """For each row, an index into the list of distinct cells."""
        seen: dict[Cell, int] = {}
        indices = np.fromiter((seen.setdefault(cell, len(seen)) for cell in self._all()), np.intc)
        return indices, list(seen)

    def _batches(self) -> Iterator[_Batch]:
        for batch in self._packed:
            yield zlib.decompress(batch).decode() if isinstance(batch, bytes) else batch

    def _all(self) -> Iterator[Cell]:
        for batch in self._batches():
            yield from _unpacked(batch)


def take(column: NDArray[_Item], rows: NDArray[np.intc]) -> NDArray[_Item]:
    return column[: len(rows)] if column.strides == (0,) else column[rows]


def _compact(batches: Sequence[NDArray[_Item]]) -> NDArray[_Item]:
    """A column that never changes, such as a capacity, takes no memory."""
    column = np.concatenate(batches)
    return np.broadcast_to(column[0], len(column)) if (column == column[0]).all() else column


def _unpacked(batch: _Batch) -> Sequence[Cell]:
    if isinstance(batch, np.ndarray):
        return ["" if math.isnan(number) else number for number in batch.tolist()]
    return batch.split(_JOINT) if isinstance(batch, str) else batch


def _plain(batch: _Batch, decimal: str) -> Values | None:
    """The quick way, for a batch that holds nothing but bare figures and blanks."""
    if isinstance(batch, np.ndarray):
        values = batch
    elif isinstance(batch, str) and _PLAIN[decimal].fullmatch(batch):
        cells = batch.replace(",", ".").split(_JOINT)
        try:
            values = np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            return None
    else:
        return None
    return None if (abs(values) >= LARGEST).any() else values
