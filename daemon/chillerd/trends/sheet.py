"""The rows of a CSV, TSV or xlsx file, however it was encoded and separated."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from chillerd.errors import InputError

MAX_BYTES = 100_000_000

Cell = str | float
"""Only a workbook gives numbers. Its dates come as ISO text."""
Row = list[Cell]

_SEPARATORS = "\t;,|"
_SNIFFED_LINES = 300
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# Left to choose among all code pages, a detector finds exotic ones in a few degree signs.
_CODE_PAGES = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


@dataclass(frozen=True)
class Sheet:
    rows: Iterator[Row]
    separator: str | None = None


def open_sheet(path: Path) -> Sheet:
    try:
        _check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a CSV, TSV or xlsx file") from None
    _check_size(path, len(data))
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: an .xls or encrypted workbook. Save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return Sheet(_workbook_rows(path, data))
    text = _decode(path, data).lstrip("\ufeff").rstrip("\0\x1a")
    lines = io.StringIO(text, newline=None)
    separator = _separator(list(islice(lines, _SNIFFED_LINES)))
    lines.seek(0)
    return Sheet(_text_rows(path, lines, separator), separator)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: over the limit of {MAX_BYTES // 10**6} MB (a workbook counts unpacked). "
            "Export fewer columns or a shorter period"
        )


def _decode(path: Path, data: bytes) -> str:
    if b"\0" not in data[:200]:
        try:
            return data.decode("utf-8")
        except UnicodeError:
            pass
    sample = data[:200_000]
    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best() or from_bytes(sample).best()
    if guess is None:
        raise InputError(f"{path}: this is neither text nor a workbook. Export it as CSV")
    return data.decode(guess.encoding, errors="replace")


def _separator(lines: list[str]) -> str:
    """The first one that splits most rows of figures alike. A comma may be a decimal mark."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if re.search(r"\d", line)]
    agreeing = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        agreeing[separator] = max(counts.values(), default=0)
    return next(s for s in _SEPARATORS if 2 * agreeing[s] >= max(agreeing.values()))


def _text_rows(path: Path, lines: io.StringIO, separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if len(row) > 1 and row[-1].count("\n") > 3:
                raise csv.Error("a quoted cell runs on over many lines")
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(
            f"{path}:{reader.line_num}: {error}. Look above it for a quote that is never closed"
        ) from None


def _workbook_rows(path: Path, data: bytes) -> Iterator[Row]:
    """The first visible sheet that holds a series, rather than a cover page."""
    from openpyxl import load_workbook  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _check_size(path, sum(member.file_size for member in archive.infolist()))
            workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # exporters state them wrongly
        heads = [islice(sheet.iter_rows(values_only=True), 50) for sheet in sheets]
        filled = [sum(sum(cell is not None for cell in row) > 1 for row in head) for head in heads]
        for row in sheets[filled.index(max(filled))].iter_rows(values_only=True):
            yield [_cell(value) for value in row]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl layer
        raise InputError(
            f"{path}: not a readable xlsx workbook ({error}). Save it as CSV"
        ) from None


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
