"""The rows of a text file, however it was encoded and separated."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, TextIO

from charset_normalizer import from_bytes

from chillerd.errors import InputError
from chillerd.trends import size_limits
from chillerd.trends.fixed_width import aligned_rows, is_aligned
from chillerd.trends.sheet import NoTableError, Origin, Row, Sheet

_SEPARATORS = "\t;,|"
_SNIFFED_LINES = 300
_BLOCK_BYTES = 200_000
_END_MARKS = "\ufeff\0\x1a"  # files that were joined end to end keep theirs
# Left to choose among all code pages, a detector finds exotic ones in a few degree signs.
_CODE_PAGES = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


@contextmanager
def text_sheet(path: Path, file: BinaryIO, size: int) -> Iterator[Sheet]:
    encoding = _encoding(path, file)
    _check_rows(path, file)
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        rows, separator = _rows(path, chain.from_iterable(_lines(path, text)))
        yield Sheet(Origin(path), rows, lambda: file.tell() / size, separator)


def _rows(path: Path, lines: Iterator[str]) -> tuple[Iterator[Row], str | None]:
    head = list(islice(lines, _SNIFFED_LINES))
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", "".join(head[:5])):
        raise InputError(f"{path}: this is a web page or XML. Open it, and save it as CSV or xlsx")
    if is_aligned(head):
        return aligned_rows(chain(head, lines)), None
    separator = _separator(head)
    return _separated_rows(path, chain(head, lines), separator), separator


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_BLOCK_BYTES), b"")


def _encoding(path: Path, file: BinaryIO) -> str:
    sample = next(_blocks(file), b"")
    if b"\0" not in sample[:200]:
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for sample in _blocks(file):  # what fails is the evidence for the code page
                decoder.decode(sample)
        except UnicodeError:
            pass
        else:
            return "utf-8"
    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best() or from_bytes(sample).best()
    if guess is None:
        raise NoTableError(f"{path}: this is neither text nor a workbook. Export it as CSV")
    if guess.encoding in ("utf_16", "utf_32") and not guess.bom:
        return f"{guess.encoding}_le"  # as a stream, these two insist on their mark
    return guess.encoding


def _check_rows(path: Path, file: BinaryIO) -> None:
    rows = sum(max(block.count(b"\n"), block.count(b"\r")) for block in _blocks(file))
    size_limits.check(path, rows, size_limits.MAX_ROWS, "rows")


def _lines(path: Path, text: TextIO) -> Iterator[list[str]]:
    """Some at a time, which is quicker."""
    longest, number = size_limits.MAX_LINE_CHARACTERS, 0
    try:
        while block := text.read(_BLOCK_BYTES) + text.readline(longest + 1):
            lines = io.StringIO(block).readlines()
            number += len(lines)
            cure = "Export a row for each time"
            size_limits.check(
                f"{path}:{number}", len(lines[-1]), longest, "characters in a line", cure
            )
            if any(mark in block for mark in _END_MARKS):
                lines = [line.strip(_END_MARKS) for line in lines]
            yield lines
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Copy it, and try the copy") from None


def _separator(lines: list[str]) -> str:
    """The first one that splits most rows of figures alike. A comma may be a decimal mark."""
    if lines and (declared := re.fullmatch(r'"?sep=([^"\n ])"?\s*', lines[0])):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if re.search(r"\d", line)]
    agreeing = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        agreeing[separator] = max(counts.values(), default=0)
    return next(s for s in _SEPARATORS if 2 * agreeing[s] >= max(agreeing.values()))


def _separated_rows(path: Path, lines: Iterator[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if len(row) > 1 and "\n" in row[-1] and row[-1].count("\n") > 3:
                raise csv.Error("a quoted cell runs on over many lines")
            yield list(map(str.strip, row))
    except csv.Error as error:
        raise InputError(
            f"{path}:{reader.line_num}: {error}. Look above it for a quote that is never closed"
        ) from None
