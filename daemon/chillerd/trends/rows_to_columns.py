"""A sheet's rows, gathered by column. A report may print several tables, one under another."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest

from chillerd.trends import size_limits
from chillerd.trends.cells import Cells
from chillerd.trends.layout import Layout, find_layout
from chillerd.trends.numbers import Skip
from chillerd.trends.sheet import Cell, Row, Sheet, cell
from chillerd.trends.time_columns import TimeColumns, stamp_reader, time_columns
from chillerd.trends.timestamps import StampColumn, from_number, is_date

_HEAD_ROWS = 2000
_HEAD_CELLS = 200_000
_BATCH_CELLS = 20_000
_TITLES_BETWEEN = 12


class ColumnGroup:
    """The rows under one header."""

    def __init__(self, layout: Layout, clocks: Sequence[TimeColumns]) -> None:
        self.layout, self.rows = layout, 0
        self.skipped: Counter[str] = Counter()
        self.stamps = {clock: StampColumn() for clock in clocks}
        timed = set(chain(*clocks))
        self.columns = {i: Cells() for i in range(len(layout.names)) if i not in timed}
        self._readers = {clock: stamp_reader(layout, clock) for clock in clocks}

    def extend(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        self.rows += len(rows)
        width = len(self.layout.names)
        size_limits.check(self.layout.origin, self.rows * width, size_limits.MAX_CELLS, "cells")
        columns: list[Sequence[Cell]] = list(zip_longest(*rows, fillvalue=""))
        columns += [[""] * len(rows)] * (width - len(columns))
        for index, cells in self.columns.items():
            cells.extend(columns[index])
        for clock, stamps in self.stamps.items():
            stamps.extend(self._readers[clock]([columns[index] for index in clock]))
            cure = "If they are not dates, name the column of times with --time"
            size_limits.check(
                self.layout.origin, stamps.days, size_limits.MAX_DATES, "different dates", cure
            )


def read_blocks(
    sheet: Sheet, time: str | None, progress: Callable[[float], None]
) -> list[ColumnGroup]:
    head = list(_head(sheet))
    layout = find_layout(sheet.origin, head)
    clocks = time_columns(layout, time)
    day, width = clocks[0][0], len(layout.names)
    heading = cell(layout.header, day) or None
    block = ColumnGroup(layout, clocks)
    blocks = {_identity(layout): block}
    batch: list[Row] = []
    overlong: deque[Row] = deque(maxlen=_TITLES_BETWEEN)
    for row in filter(any, chain(head[layout.first_row :], sheet.rows)):
        if len(row) > day and row[day] == heading:
            following = _following(block.layout, row, batch, overlong, day)
            if (identity := _identity(following)) in blocks:
                blocks[identity].skipped[Skip.HEADER] += 1
            else:
                size_limits.check(
                    sheet.origin, len(blocks) * width, size_limits.MAX_POINTS, "points"
                )
                blocks[identity] = ColumnGroup(following, clocks)
            if blocks[identity] is not block:
                block.extend(batch)
                block, batch = blocks[identity], []
            width = len(block.layout.names)
        elif len(row) > width and any(row[width:]):
            block.skipped[Skip.EXTRA_CELLS] += 1
            overlong.append(row)
        else:
            batch.append(row)
            if len(batch) * width > _BATCH_CELLS and len(batch) > 4 * _TITLES_BETWEEN:
                block.extend(batch[:-_TITLES_BETWEEN])
                del batch[:-_TITLES_BETWEEN]
                progress(sheet.share_read())
    block.extend(batch)
    if any(10 * each.skipped[Skip.EXTRA_CELLS] > each.rows for each in blocks.values()):
        raise layout.error(
            "many rows have more cells than the header. If numbers hold commas, export them "
            "quoted, or with semicolons between the cells"
        )
    return [block for block in blocks.values() if block.rows]


def _head(sheet: Sheet) -> Iterator[Row]:
    cells = 0
    for count, row in enumerate(sheet.rows, 1):
        size_limits.check(sheet.origin, len(row), size_limits.MAX_COLUMNS, "columns")
        yield row
        cells += len(row)
        if count >= _HEAD_ROWS or cells > _HEAD_CELLS:
            return


def _following(
    layout: Layout, header: Row, batch: list[Row], overlong: deque[Row], day: int
) -> Layout:
    """The layout under a header in mid-file, which may come with titles of its own."""
    titles: list[Row] = []
    for row in reversed(batch[-_TITLES_BETWEEN:]):
        if is_date(cell(row, day)) or is_date(from_number(cell(row, day))):
            break
        titles.insert(0, row)
    titles += overlong
    overlong.clear()
    size_limits.check(layout.origin, len(header), size_limits.MAX_COLUMNS, "columns")
    header = header + [""] * (len(layout.header) - len(header))
    units = layout.units if header == layout.header else []
    titled = replace(layout, header=header, units=units, titles=titles)
    return titled if any(_identity(titled)[1]) else replace(titled, titles=layout.titles)


def _identity(layout: Layout) -> tuple[tuple[str, ...], tuple[str | None, ...]]:
    return tuple(layout.names), (layout.title, *map(layout.meaning, range(len(layout.names))))
