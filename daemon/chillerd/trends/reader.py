"""The one trend reader: the named points of some files and folders."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from chillerd.errors import InputError
from chillerd.trends.daylight_saving import on_one_clock
from chillerd.trends.files import exports_in, sheets_of
from chillerd.trends.merging import is_in, merged, whole_points
from chillerd.trends.name_hints import fold, is_generic, unguarded, without_unit
from chillerd.trends.point import TrendPoint
from chillerd.trends.read_options import ReadOptions
from chillerd.trends.rows_to_columns import read_blocks
from chillerd.trends.sheet import NoTableError, UnreadStampsError
from chillerd.trends.table import TrendTable, UnsettledDatesError

_LISTED = 100


class SeveralPointsError(InputError):
    """More than one point answers to what was asked."""

    def __init__(self, message: str, points: Sequence[TrendPoint]) -> None:
        super().__init__(message)
        self.points = points


@dataclass(frozen=True)
class Catalog:
    source: str
    files: Sequence[Path]
    pieces: Sequence[TrendPoint]
    """Every column of every table."""
    notes: Sequence[str]

    @cached_property
    def points(self) -> Sequence[TrendPoint]:
        """Those that hold a figure."""
        return [point for point in whole_points(self.pieces) if np.isfinite(point.values).any()]

    def find(self, name: str, asked_by: str, file: str | None = None) -> TrendPoint:
        """By name, whatever its case and spacing; by its column's number; or as FILE:NAME."""
        pieces = [p for p in self.pieces if file is None or is_in(p.origins[0], file)]
        if not pieces:
            raise self._error(f"{asked_by}: no file or sheet matches {file!r}", self.points)
        found = _named(pieces, unguarded(name))
        for colon in (at for at, character in enumerate(name) if character == ":"):
            within = (piece for piece in pieces if is_in(piece.origins[0], name[:colon]))
            found = found or _named(list(within), name[colon + 1 :])
        if not found:
            raise self._error(f"{asked_by} {name!r}: no such column or point", self.points)
        cure = "give its number" if len({p.origins for p in found}) == 1 else "name its file too"
        return self._one(found, f"{asked_by} {name!r}: several columns have that name; {cure}")

    def only(self, asked_by: str, besides: Collection[TrendPoint] = ()) -> TrendPoint:
        """The one point of figures that is left."""
        taken = {(origin, point.name) for point in besides for origin in point.origins}
        found = [p for p in self.pieces if p.is_plain and (p.origins[0], p.name) not in taken]
        what = f"the {asked_by.lstrip('-')}; name it with {asked_by}"
        if not found:
            raise self._error(f"no column of figures is left for {what}", self.pieces)
        return self._one(_with_namesakes(found, self.pieces), f"cannot tell which is {what}")

    def _one(self, pieces: Sequence[TrendPoint], problem: str) -> TrendPoint:
        alike = len({fold(piece.name) for piece in pieces}) == 1
        if (alike or all(is_generic(p.heading) for p in pieces)) and (point := merged(pieces)):
            return self._with_span(point)
        points = whole_points(pieces)
        raise SeveralPointsError(str(self._error(problem, points)), points)

    def _with_span(self, point: TrendPoint) -> TrendPoint:
        """A month that was exported under another heading must not go missing in silence."""
        first, last = point.seconds[[0, -1]]
        for piece in self.pieces:
            apart = piece.seconds[0] > last or piece.seconds[-1] < first
            if apart and piece.is_plain and piece.origins[0] not in point.origins:
                note = f"{point.name!r} is not in {piece.source}, whose hours are left out"
                return replace(point, notes=(*point.notes, note))
        return point

    def _error(self, problem: str, points: Sequence[TrendPoint]) -> InputError:
        lines = [f"{self.source}: {problem}. The points, with their columns, are:"]
        several = len({origin for point in points for origin in point.origins}) > 1
        for point in points[:_LISTED]:
            name = f"{point.file}:{point.name}" if point.file and several else point.name
            where = f"  in {point.source}" if several and not point.file else ""
            lines.append(f"  {point.column:2}  {name[:160]!r}{where}")
        if len(points) > _LISTED:
            lines.append(f"  and {len(points) - _LISTED:,} more")
        return InputError("\n".join(lines))


def read_points(
    paths: Iterable[Path],
    dialect: ReadOptions = ReadOptions(),  # noqa: B008 (frozen)
    progress: Callable[[float], None] = lambda _: None,
) -> Catalog:
    paths = list(paths)
    source = ", ".join(map(str, paths[:3])) + ("..." if len(paths) > 3 else "")
    found = chain(*(exports_in(path) if _is_folder(path) else [path] for path in paths))
    files = list({os.path.realpath(file): file for file in found}.values())
    sizes = np.array([_size(file) for file in files], dtype=float)
    reading = _Reading(dialect)
    shares = sizes / sizes.sum()
    for file, share, start in zip(files, shares, shares.cumsum() - shares, strict=True):
        try:
            reading.add(file, lambda done, a=start, b=share: progress(min(a + b * done, 0.999)))
        except NoTableError as error:
            if len(files) == 1:
                raise
            reading.pass_over(file, error)
    reading.settle_dates()
    progress(1.0)
    if not reading.pieces:
        nothing = InputError(f"{source}: found no rows with a time and a value. Name trend exports")
        raise (*reading.unread, nothing)[0]
    return Catalog(source, files, on_one_clock(reading.pieces), reading.notes + reading.zones())


@dataclass
class _Reading:
    dialect: ReadOptions
    pieces: list[TrendPoint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    orders: set[str | None] = field(default_factory=set)
    unsettled: list[tuple[TrendTable, InputError]] = field(default_factory=list)
    unread: list[InputError] = field(default_factory=list)

    def add(self, file: Path, progress: Callable[..., None]) -> None:
        """A sheet that cannot be read, such as a summary, is passed over if another can."""
        errors: list[InputError] = []
        before = len(self.pieces) + len(self.unsettled)
        for sheet in sheets_of(file):
            try:
                for block in read_blocks(sheet, self.dialect.time, progress):
                    self._take(TrendTable(block, self.dialect, sheet.separator))
            except InputError as error:
                if not sheet.origin.sheet:
                    raise
                errors.append(error)
        faults = [error for error in errors if type(error) is not NoTableError]
        if len(self.pieces) + len(self.unsettled) == before:
            nothing = NoTableError(f"{file}: found no rows with a time and a value. Export some")
            raise (*faults, *errors, nothing)[0]
        self.notes += [f"a sheet is passed over: {error}" for error in faults]

    def pass_over(self, file: Path, error: NoTableError) -> None:
        if isinstance(error, UnreadStampsError):
            self.unread.append(error)
            self.notes.append(f"a file is passed over: {error}")
        else:
            self.notes.append(f"{file} is passed over: it has no rows with a time and a value")

    def settle_dates(self) -> None:
        """A short file's dates are in the order that all the other files agree on."""
        orders = list(filter(None, self.orders))
        for table, error in self.unsettled:
            if len(orders) == 1:
                self.pieces += table.in_order(orders[0]).points()
            elif not (self.pieces and table.block.layout.origin.sheet and table.block.rows < 24):
                raise error
            elif any(table.block.layout.measures):  # a summary, or else a cover page
                self.notes.append(f"a sheet is passed over: {error}")

    def zones(self) -> list[str]:
        zoned = {piece.has_offsets: piece.source for piece in self.pieces}
        if len(zoned) == 1:
            return []
        return [
            f"{zoned[False]} has no time zone, so it is taken to be on the clock of {zoned[True]}"
        ]

    def _take(self, table: TrendTable) -> None:
        try:
            self.orders |= {stamps.order for stamps in table.stamps.values()}
        except UnsettledDatesError as error:
            self.unsettled.append((table, error))
        else:
            self.pieces += table.points()


def _named(pieces: Sequence[TrendPoint], wanted: str) -> list[TrendPoint]:
    folded = fold(wanted)
    tests: list[Callable[[TrendPoint], bool]] = [
        lambda p: wanted == p.name,
        lambda p: wanted == p.heading,
        lambda p: folded in (fold(p.name), fold(p.heading)),
        lambda p: wanted == str(p.column),
        lambda p: folded in (fold(without_unit(p.name)), fold(without_unit(p.heading))),
    ]
    found = next(filter(None, (list(filter(test, pieces)) for test in tests)), [])
    return _with_namesakes(found, pieces)


def _with_namesakes(found: list[TrendPoint], pieces: Sequence[TrendPoint]) -> list[TrendPoint]:
    """Another month's file may spell the name in another case, or have few figures under it."""
    names, origins = {fold(p.name) for p in found}, {p.origins for p in found}
    return found + [p for p in pieces if p.origins not in origins and fold(p.name) in names]


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (never raises)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size + 1
    except OSError:  # opening it will say why
        return 1
