"""The points of one table: a column for each, or a row for each point and time."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.trends import limits
from chillerd.trends.blocks import Block
from chillerd.trends.cells import Figures
from chillerd.trends.clocks import Rows, in_time_order
from chillerd.trends.dialect import Dialect
from chillerd.trends.holds import usual_step_s
from chillerd.trends.layout import as_unit
from chillerd.trends.names import family, is_generic, unguarded, unit_in
from chillerd.trends.numbers import Skip, code
from chillerd.trends.point import Point
from chillerd.trends.stamps import DateOrderError, Seconds, Stamps

_MANY_REPEATS = 0.1


class UnsettledDatesError(InputError):
    """Another file of the same export may settle them."""


@dataclass(frozen=True)
class Table:
    block: Block
    dialect: Dialect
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

    def points(self) -> Iterator[Point]:
        clocks = list(self.stamps)
        columns: dict[tuple[int, ...], list[int]] = {clock: [] for clock in clocks}
        for column in self.block.columns:
            columns[clocks[max(bisect(clocks, (column,)) - 1, 0)]].append(column)
        for clock, stamps in self.stamps.items():
            yield from self._points_on(stamps, columns[clock])

    def _points_on(self, stamps: Stamps, columns: Sequence[int]) -> Iterator[Point]:
        layout = self.block.layout
        naming = self._naming_columns(stamps, columns)
        columns = [column for column in columns if column not in naming]
        figures = {column: self._figures(column) for column in columns}
        filled = np.zeros(self.block.rows, bool)
        for column in columns:
            if not layout.is_remark(column) and layout.is_plain(column) >= layout.measures[column]:
                filled |= figures[column][0].skips != code(Skip.BLANK)
        plain = [column for column in columns if layout.is_plain(column)]
        timed = np.isfinite(stamps.local)
        unplaced = self.block.skipped + Counter({Skip.NO_TIME: int((~timed).sum())})
        end_s = np.nanmax(stamps.local)
        for label, rows in self._groups(naming, timed):
            shared = in_time_order(stamps, rows)
            for column in (plain or columns) if label else columns:
                read, problem = figures[column]
                own = _own_rows(stamps, rows, read, filled, shared[1])
                kept, seconds = shared if own is rows else in_time_order(stamps, own)
                if not len(kept):
                    continue
                name = self._name(column, label, alone=len(plain) <= 1)
                repeats = len(own) - len(kept)
                yield Point(
                    name=name,
                    heading=layout.names[column],
                    origins=(layout.origin,),
                    column=column + 1,
                    units=self._units(column, name, read, kept),
                    seconds=seconds,
                    local=_shared(stamps.local[kept], seconds),
                    values=read.values[kept],
                    skips=read.skips[kept],
                    unplaced=unplaced + Counter({Skip.REPEATED_TIME: repeats}),
                    has_offsets=stamps.has_offsets,
                    runs_on_s=float(end_s - stamps.local[kept[-1]]),
                    is_plain=column in plain,
                    problem=problem,
                    notes=self._notes(name, stamps, read, own, kept),
                )
            if not label:
                figures.clear()

    def _naming_columns(self, stamps: Stamps, columns: Sequence[int]) -> list[int]:
        """Those headed as naming the point; then any of words that tell repeated times apart."""
        layout, cells = self.block.layout, self.block.columns
        headed = [column for column in columns if layout.names_points(column)]
        words = [c for c in columns if not layout.measures[c] and not layout.is_remark(c)]
        naming = [c for c in headed if c in words and self._recurs(c)][:1]

        def repeats(naming: Sequence[int]) -> float:
            keys: list[NDArray[Any]] = [cells[column].labels[0] for column in naming]
            keys.append(stamps.local - stamps.offset_s)
            order = np.lexsort(keys)
            return float(np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys]).sum())

        others = [c for c in dict.fromkeys(headed + words) if c not in naming][:10]
        left = repeats(naming) if others else 0
        for column in others:
            if left <= _MANY_REPEATS * self.block.rows:
                break
            if self._recurs(column) and (fewer := repeats([*naming, column])) < 0.9 * left:
                naming, left = [*naming, column], fewer
        return sorted(naming)

    def _recurs(self, column: int) -> bool:
        indices, labels = self.block.columns[column].labels
        return any(labels[i] != "" for i in np.flatnonzero(np.bincount(indices) > 1))

    def _groups(
        self, naming: Sequence[int], timed: NDArray[np.bool_]
    ) -> Iterator[tuple[str, Rows]]:
        rows = np.flatnonzero(timed)
        if not naming:
            yield "", rows
            return
        labels = [self.block.columns[column].labels for column in naming]
        rows = rows[np.lexsort([indices[rows] for indices, _ in reversed(labels)])]
        changes = np.logical_or.reduce([np.diff(indices[rows]) != 0 for indices, _ in labels])
        points = changes.sum() * sum(self.block.layout.measures)
        limits.check(self.block.layout.origin, points, limits.MAX_POINTS, "points")
        for group in np.split(rows, np.flatnonzero(changes) + 1):
            words = (str(texts[indices[group[0]]]).removesuffix(".0") for indices, texts in labels)
            yield unguarded(" ".join(words).strip()) or "(no name)", group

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
            figures.values[doubted], figures.skips[doubted] = np.nan, code(Skip.UNRELIABLE)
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
            return label if alone else f"{label} {heading}"
        if alone and layout.is_plain(column) and heading not in layout.key:
            file, sheet = family(layout.origin)
            return layout.title or ((sheet or file) if is_generic(heading) else "") or heading
        return layout.key.get(heading, heading)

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
        repeats = len(rows) - len(kept)
        if repeats > _MANY_REPEATS * len(rows):
            pairs = np.unique(stamps.local[rows] + 1j * np.nan_to_num(figures.values[rows]))
            if len(pairs) - len(kept) > _MANY_REPEATS * len(rows):
                notes.append(
                    f"{origin}: {name!r} has several values at each of many times, and only the "
                    "first is read. Export whole time stamps, and a name for each point"
                )
        return tuple(notes)


def settled(table: Table, order: str) -> Table:
    return replace(table, dialect=replace(table.dialect, date_order=order))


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


def _shared(local: Seconds, seconds: Seconds) -> Seconds:
    """One array for both clocks where they agree, to spare memory."""
    return seconds if np.array_equal(local, seconds) else local
