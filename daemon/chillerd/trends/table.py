"""The points of one table: a column for each, or a row for each point and time."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.trends.cells import Figures, take
from chillerd.trends.daylight_saving import Rows, in_time_order
from chillerd.trends.layout import as_unit
from chillerd.trends.long_form import MANY_REPEATS, naming_columns, rows_by_name
from chillerd.trends.name_hints import family, is_generic, unit_in
from chillerd.trends.numbers import Skip, code
from chillerd.trends.point import TrendPoint
from chillerd.trends.read_options import ReadOptions
from chillerd.trends.reading_durations import usual_step_s
from chillerd.trends.rows_to_columns import ColumnGroup
from chillerd.trends.timestamps import DateOrderError, Seconds, Stamps


class UnsettledDatesError(InputError):
    """Another file of the same export may settle them."""


@dataclass(frozen=True)
class TrendTable:
    block: ColumnGroup
    dialect: ReadOptions
    separator: str | None

    @cached_property
    def stamps(self) -> dict[tuple[int, ...], Stamps]:
        layout = self.block.layout
        try:
            stamps = {c: s.read(self.dialect.date_order) for c, s in self.block.stamps.items()}
        except DateOrderError as error:
            raise UnsettledDatesError(
                f"{layout.origin}: cannot tell the day from the month in dates such as "
                f"{str(error)!r}. Add --date-order dmy or --date-order mdy"
            ) from None
        for clock, read in stamps.items():
            if np.isnan(read.local).all():
                name = layout.names[clock[0]]
                raise layout.error(f"{name!r} holds no times; name another with --time")
        return stamps

    def in_order(self, date_order: str) -> Self:
        return replace(self, dialect=replace(self.dialect, date_order=date_order))

    def points(self) -> Iterator[TrendPoint]:
        clocks = list(self.stamps)
        columns: dict[tuple[int, ...], list[int]] = {clock: [] for clock in clocks}
        for column in self.block.columns:
            columns[clocks[max(bisect(clocks, (column,)) - 1, 0)]].append(column)
        for clock, stamps in self.stamps.items():
            yield from self._points_on(stamps, columns[clock])

    def _points_on(self, stamps: Stamps, columns: Sequence[int]) -> Iterator[TrendPoint]:
        layout = self.block.layout
        naming = naming_columns(self.block, stamps, columns)
        if naming:
            columns = [c for c in columns if c not in naming and not layout.names_points(c)]
        plain = [column for column in columns if layout.is_plain(column)]
        if naming:
            columns = plain or columns
        figures = {column: self._figures(column) for column in columns}
        filled = np.zeros(self.block.rows, bool)
        for read, _ in (figures[column] for column in columns if not layout.is_remark(column)):
            filled |= read.skips != code(Skip.BLANK)
        timed = np.flatnonzero(np.isfinite(stamps.local)).astype(np.intc)
        unplaced = self.block.skipped + Counter({Skip.NO_TIME: self.block.rows - len(timed)})
        end_s, times = np.nanmax(stamps.local), (np.empty(0), np.empty(0))
        for label, rows in rows_by_name(self.block, naming, timed):
            shared = in_time_order(stamps, rows)
            if np.array_equal(shared[1], times[0]) and np.array_equal(shared[2], times[1]):
                shared = shared[0], *times  # points that are logged together share their arrays
            times = shared[1:]
            for column in columns:
                read, problem = figures[column] if naming else figures.pop(column)
                own = _own_rows(stamps, rows, read, filled, shared[1])
                kept, seconds, local = shared if own is rows else in_time_order(stamps, own)
                name = self._name(column, label, alone=len(plain) <= 1)
                yield TrendPoint(
                    name=name,
                    heading=layout.names[column],
                    origins=(layout.origin,),
                    column=column + 1,
                    units=self._units(column, name, read, kept),
                    seconds=seconds,
                    local=local,
                    values=take(read.values, kept),
                    skips=take(read.skips, kept),
                    unplaced=unplaced + Counter({Skip.REPEATED_TIME: len(own) - len(kept)}),
                    has_offsets=stamps.has_offsets,
                    runs_on_s=float(end_s - local[-1]),
                    is_plain=layout.is_plain(column),
                    problem=problem,
                    notes=self._notes(name, stamps, read, own, kept),
                )

    def _figures(self, column: int) -> tuple[Figures, str | None]:
        cells, problem = self.block.columns[column], None
        decimal = self.dialect.decimal or cells.marks.decimal(self._votes, self.separator)
        if decimal is None:
            problem = (
                f"cannot tell whether {cells.marks.doubtful} has a decimal mark or a thousands "
                "separator. Add --decimal point or --decimal comma"
            )
        figures = cells.figures(decimal or ".")
        if (status := self.block.layout.status_of(column)) and status[0] in self.block.columns:
            indices, labels = self.block.columns[status[0]].labels
            doubted = np.array([status[1](label) for label in labels])[indices]
            values = np.where(doubted, np.nan, figures.values)
            skips = np.where(doubted, np.uint8(code(Skip.UNRELIABLE)), figures.skips)
            figures = replace(figures, values=values, skips=skips)
        return figures, problem

    @cached_property
    def _votes(self) -> Counter[str]:
        measures = self.block.layout.measures
        votes = (cells.marks.votes for i, cells in self.block.columns.items() if measures[i])
        return sum(votes, Counter())

    def _name(self, column: int, label: str, *, alone: bool) -> str:
        layout = self.block.layout
        heading = layout.names[column]
        if label:
            return label if alone or is_generic(heading) else f"{label} {heading}"
        if alone and layout.is_plain(column) and not layout.meaning(column):
            file, sheet = family(layout.origin)
            return layout.title or ((sheet or file) if is_generic(heading) else "") or heading
        return layout.meaning(column) or heading

    def _units(self, column: int, name: str, figures: Figures, rows: Rows) -> frozenset[str]:
        """The nearest to the figures of the places that state one."""
        layout = self.block.layout
        if figures.unit_of_row is not None:
            written = {figures.units[i] for i in np.unique(figures.unit_of_row[rows])}
            if written := written - {""}:
                return frozenset(written)
        if headed := layout.headed_unit(column):
            return frozenset([headed])
        if (beside := layout.units_of(column)) in self.block.columns:
            indices, labels = self.block.columns[beside].labels
            if listed := set(filter(None, (as_unit(labels[i]) for i in np.unique(indices[rows])))):
                return frozenset(listed)
        return frozenset(filter(None, [layout.titled_unit(column) or unit_in(name)]))

    def _notes(
        self, name: str, stamps: Stamps, figures: Figures, rows: Rows, kept: Rows
    ) -> tuple[str, ...]:
        origin, notes = self.block.layout.origin, []
        if stamps.swapped:
            notes.append(
                f"{origin}: a spreadsheet had swapped the day and month of days 1 to 12. They are "
                "read swapped back"
            )
        elif stamps.may_be_swapped and self.separator is None:
            notes.append(
                f"{origin}: it has the same day of each month, as when a spreadsheet swaps day and "
                "month. If so, give the export as it was before it was opened in one"
            )
        if stamps.unread:
            notes.append(f"{origin}: cannot read the time {stamps.unread!r}. Such rows are skipped")
        repeats = len(rows) - len(kept)
        if repeats > MANY_REPEATS * len(rows):
            pairs = np.unique(stamps.local[rows] + 1j * np.nan_to_num(figures.values[rows]))
            if len(pairs) - len(kept) > MANY_REPEATS * len(rows):
                notes.append(
                    f"{origin}: {name!r} has several values at each of many times, and only the "
                    "first is read. Export whole time stamps, and a name for each point"
                )
        return tuple(notes)


def _own_rows(
    stamps: Stamps, rows: Rows, figures: Figures, filled: NDArray[np.bool_], seconds: Seconds
) -> Rows:
    """A blank is a missed reading, unless the row is only there for another point's sake."""
    blank = figures.skips[rows] == code(Skip.BLANK)
    others = blank & filled[rows]
    if not others.any() or blank.all():
        return rows
    interleaved = (~blank[:-1] & blank[1:]).sum() >= 0.5 * (~blank).sum()
    steps = abs(np.diff(stamps.local[rows], prepend=np.nan, append=np.nan))
    on_grid = abs(steps / usual_step_s(seconds) - 1) < 0.1
    on_grid[[0, -1]] = True
    if interleaved or (on_grid[:-1] & on_grid[1:])[others].mean() < 0.5:
        return np.compress(~blank, rows)
    return rows
