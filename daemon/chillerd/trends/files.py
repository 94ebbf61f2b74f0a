"""From the paths that a user names to their sheets. A file's content says what it is."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from chillerd.errors import InputError
from chillerd.trends import size_limits
from chillerd.trends.sheet import Sheet
from chillerd.trends.text_files import text_sheet
from chillerd.trends.workbook import is_workbook, workbook_sheets

_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".prn", ".dat"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_HIDDEN = (".", "~$", "__MACOSX")  # ~$ is Excel's lock on an open workbook


def exports_in(folder: Path) -> list[Path]:
    """At any depth, in order of name."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}. Name folders that you can read")

    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(_HIDDEN)]
        paths = (Path(parent, name) for name in names if not name.startswith(_HIDDEN))
        found += [path for path in paths if path.suffix.lower() in _SUFFIXES and path.is_file()]
        size_limits.check(
            folder, len(found), size_limits.MAX_FILES, "files", "Name a smaller folder"
        )
    if not found:
        raise InputError(f"{folder}: no CSV, text or Excel file is in it. Name another folder")
    return sorted(found)


def sheets_of(path: Path) -> Iterator[Sheet]:
    """Each is to be read before the next is asked for."""
    try:
        with path.open("rb") as opened:
            file: BinaryIO = opened
            if not path.is_file():  # a pipe can be read only once
                file = io.BytesIO(opened.read(size_limits.MAX_BYTES + 1))
            size = file.seek(0, os.SEEK_END)
            size_limits.check(path, size / 1e6, size_limits.MAX_BYTES / 1e6, "MB")
            file.seek(0)
            start = file.read(8)
            file.seek(0)
            if is_workbook(start):
                yield from workbook_sheets(path, file.read())
            else:
                with text_sheet(path, file, size) as sheet:
                    yield sheet
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a trend export, or a folder") from None
