"""One point from its pieces, where an export has a file or a sheet for each period."""

import glob
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import chain

import numpy as np

from chillerd.trends import size_limits
from chillerd.trends.name_hints import family, fold
from chillerd.trends.point import TrendPoint
from chillerd.trends.sheet import Origin


def whole_points(pieces: Sequence[TrendPoint]) -> list[TrendPoint]:
    """Pieces of one name are one point, unless they disagree about the same hours."""
    points: list[TrendPoint] = []
    for named in _grouped(pieces, lambda piece: fold(piece.name)):
        if whole := merged(named):
            points.append(whole)
            continue
        everywhere = {piece.origins[0] for piece in named}
        for kin in _apart(named):
            origins = [piece.origins[0] for piece in kin]
            rivals = everywhere.difference(origins)
            points.append(replace(merged(kin) or kin[0], file=_pattern(origins, rivals)))
    return points


def merged(pieces: Sequence[TrendPoint]) -> TrendPoint | None:
    """None if they cannot be one point."""
    if len(pieces) == 1:
        return pieces[0]
    pieces = sorted(pieces, key=lambda piece: piece.seconds[0])
    origins = tuple(dict.fromkeys(chain(*(piece.origins for piece in pieces))))
    latest = pieces[0]
    for piece in pieces[1:]:
        if _disagree(latest, piece):
            return None
        latest = max(latest, piece, key=lambda piece: piece.seconds[-1])
    notes = list(chain(*(piece.notes for piece in pieces)))
    if strangers := [origin for origin in origins if family(origin) != family(origins[0])]:
        notes.append(
            f"{pieces[0].name!r} of {origins[0]} and of {strangers[0]} are read as one point"
        )
    whole = replace(
        pieces[0],
        origins=origins,
        units=frozenset(chain(*(piece.units for piece in pieces))),
        local=np.concatenate([piece.local for piece in pieces]),
        values=np.concatenate([piece.values for piece in pieces]),
        skips=np.concatenate([piece.skips for piece in pieces]),
        unplaced=sum((piece.unplaced for piece in pieces), Counter()),
        runs_on_s=latest.runs_on_s,
        is_plain=any(piece.is_plain for piece in pieces),
        problem=next(filter(None, (piece.problem for piece in pieces)), None),
        notes=tuple(dict.fromkeys(notes)),
    )
    # Where pieces overlap, a reading goes before a blank.
    order = np.argsort(whole.skips != 0, kind="stable")
    times = np.concatenate([piece.seconds for piece in pieces])
    seconds, first = np.unique(times[order], return_index=True)
    return whole.at(order[first], seconds)


def is_in(origin: Origin, file: str) -> bool:
    """`file` is a file, a folder or a sheet, or FILE:SHEET; and may be a pattern such as ch1-*."""
    names, wanted = _names(origin), file.casefold().removeprefix("./")
    is_pattern = "*" in wanted or "?" in wanted or "[" in wanted
    return wanted in names or (is_pattern and any(fnmatchcase(name, wanted) for name in names))


@lru_cache(maxsize=size_limits.MAX_FILES)
def _names(origin: Origin) -> frozenset[str]:
    parts = origin.path.parts
    paths = ["/".join(parts[start:]).replace("//", "/") for start in range(len(parts))]
    names = [*paths, origin.path.stem, *parts[:-1]]
    if origin.sheet:
        names += [origin.sheet, *(f"{path}:{origin.sheet}" for path in paths)]
    return frozenset(map(str.casefold, names))


def _disagree(earlier: TrendPoint, later: TrendPoint) -> bool:
    """Two exports may share the row at midnight, or any rows on which they agree."""
    if earlier.origins == later.origins:  # only the tables of a report, one under another
        return earlier.name != later.name or bool(later.seconds[0] <= earlier.seconds[-1])
    end_s = min(earlier.seconds[-1], later.seconds[-1])
    if later.seconds[0] > end_s or (earlier.seconds[0] < end_s == later.seconds[0]):
        return False
    _, ours, theirs = np.intersect1d(
        earlier.seconds, later.seconds, assume_unique=True, return_indices=True
    )
    a, b = earlier.values[ours], later.values[theirs]
    differ = ~np.isclose(a, b, rtol=1e-4) & np.isfinite(a) & np.isfinite(b)
    return bool(differ.any() or 2 * len(ours) < (later.seconds <= end_s).sum())


def _apart(pieces: Sequence[TrendPoint]) -> list[list[TrendPoint]]:
    """By the names of their files and sheets; failing that by their folders too; or one by one."""
    groups: list[list[TrendPoint]] = []
    for kin in _grouped(pieces, lambda piece: family(piece.origins[0])):
        beside = [kin] if merged(kin) else _grouped(kin, lambda p: p.origins[0].path.parent)
        for group in beside:
            groups += [group] if merged(group) else [[piece] for piece in group]
    return groups


def _pattern(origins: Sequence[Origin], rivals: set[Origin]) -> str:
    """The shortest that takes all of `origins` and no rival."""
    for depth in range(1, len(origins[0].path.parts) + 1):
        paths = ["/".join(origin.path.parts[-depth:]) for origin in origins]
        sheets = [f"{path}:{origin.sheet}" for path, origin in zip(paths, origins, strict=True)]
        for texts in (paths, sheets):
            pattern = _common(texts)
            if not any(is_in(rival, pattern) for rival in rivals):
                return pattern
    return str(origins[0])


def _common(texts: Sequence[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    start = os.path.commonprefix(texts)  # noqa: RUF071 (of characters, on purpose)
    end = os.path.commonprefix([text[len(start) :][::-1] for text in texts])[::-1]  # noqa: RUF071
    return f"{glob.escape(start)}*{glob.escape(end)}"


def _grouped(
    pieces: Iterable[TrendPoint], key: Callable[[TrendPoint], Hashable]
) -> list[list[TrendPoint]]:
    groups = defaultdict(list)
    for piece in pieces:
        groups[key(piece)].append(piece)
    return list(groups.values())
