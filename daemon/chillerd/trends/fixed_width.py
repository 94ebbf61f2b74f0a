"""The rows of a printed report, whose columns are lined up with spaces."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import pairwise

from chillerd.trends.sheet import Row

_STAMP = re.compile(
    r" *+(?P<day>\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4})(?: ++|T)"
    r"(?P<clock>\d{1,2}:\d\d[\d:.]*+(?: ?[AaPp][Mm])?(?:Z| [A-Z]{1,3}T| UTC| ?[-+]\d\d:\d\d)?)"
    r"(?= |$)"
)
# Words that are one space apart make one cell, such as `No Data` or `400 RT`. Two figures do not.
_CELL = re.compile(r"\S++(?: (?![-+.]?\d)\S++|(?<!\d) \S++)*+")
_HEADING = re.compile(r"\S++(?: \S++)*+")
_WORD = re.compile(r"\S+")
_RULE = re.compile(r"[-=_+ ]*")
_SEPARATOR = re.compile(r"[\t;|]|(?<!\d),|,(?!\d)")

_MOST_ABOVE = 20

_Span = tuple[int, int]


def is_aligned(lines: Sequence[str]) -> bool:
    """Most stamped lines go on with spaces, where a comma can only be part of a figure."""
    rests = [line[m.end() :] for line in map(_bare, lines) if (m := _STAMP.match(line))]
    spaced = sum(
        bool(rest) and not _SEPARATOR.search(rest) and ("," not in rest or "  " in rest)
        for rest in rests
    )
    return 2 * spaced > len(rests)


def aligned_rows(lines: Iterator[str]) -> Iterator[Row]:
    above: list[str] = []
    headings: list[_Span] = []
    apart = False
    for line in map(_bare, lines):
        if not (stamp := _STAMP.match(line)):
            above += [] if _RULE.fullmatch(line) else [line]
            if len(above) > _MOST_ABOVE:
                yield _cut(above[0], _words(above.pop(0), 0))
            continue
        cells = [m.span() for m in _CELL.finditer(line, stamp.end())]
        if above:
            rows = [(text, _words(text, len(cells))) for text in above]
            yield from (_cut(text, spans) for text, spans in rows)
            if header := next((row for row in rows[::-1] if _is_header(*row)), None):
                apart = _has_date_and_time(_cut(*header))
                headings = header[1][1 + apart :]
            above = []
        when: Row = [stamp["day"], stamp["clock"]] if apart else [stamp[0].strip()]
        yield when + _under(headings, line, cells)
    yield from (_cut(text, _words(text, 0)) for text in above)


def _bare(line: str) -> str:
    """A report that was saved from a spreadsheet has each line as one cell."""
    line = line.rstrip().rstrip(",;")
    return line[1:-1] if line.count('"') == 2 and line[0] == line[-1] == '"' else line


def _words(line: str, values: int) -> list[_Span]:
    """A line that is no row of data. A header has a cell for each of the `values`, and more."""
    spans = [m.span() for m in _HEADING.finditer(line)]
    words = [m.span() for m in _WORD.finditer(line)]
    if len(spans) <= values and len(words) - values in (1, 2) and ":" not in line:
        return words
    return spans


def _is_header(line: str, spans: list[_Span]) -> bool:
    return len(spans) > 1 and bool(re.search("(?i)date|time", line[: spans[0][1]]))


def _has_date_and_time(header: Row) -> bool:
    return "date" in str(header[0]).lower() and str(header[1]).lower().startswith("time")


def _cut(line: str, spans: Sequence[_Span]) -> Row:
    return [line[start:end] for start, end in spans]


def _under(headings: Sequence[_Span], line: str, cells: Sequence[_Span]) -> Row:
    """Where cells are missing, each of the others goes under its nearest heading."""
    if len(cells) >= len(headings):
        return _cut(line, cells)
    borders = [(left[1] + right[0]) / 2 for left, right in pairwise(headings)]
    row: Row = [""] * len(headings)
    for start, end in cells:
        column = bisect(borders, (start + end) / 2)
        row[column] = "?" if row[column] else line[start:end]
    return row
