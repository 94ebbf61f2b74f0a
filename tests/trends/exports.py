"""Small made-up exports, and a way to read them as `replay` does."""

import argparse
import io
import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl

from chillerd.cli.trend_flags import add_load_flags, read_load_history
from tests.support.plants import settings_of

JULY_15 = datetime(2024, 7, 15, tzinfo=UTC).replace(tzinfo=None)
_SETTINGS = settings_of(3)


def history_of(path, *flags):
    parser = argparse.ArgumentParser()
    add_load_flags(parser)
    return read_load_history(path, parser.parse_args(flags), _SETTINGS)


def totals(history):
    """Hours, and RTh."""
    return history.hold_s.sum() / 3600, history.load @ history.hold_s / 3600


def every(minutes, values, first=JULY_15):
    """Rows of a stamp and a value, or of a stamp and a tuple's values."""
    return [
        (first + timedelta(minutes=minutes * i), *(value if isinstance(value, tuple) else [value]))
        for i, value in enumerate(values)
    ]


def at(minutes, *values):
    return JULY_15 + timedelta(minutes=minutes), *values


def text(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def workbook(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_sheet_xml(book, edit):
    """The workbook, with the XML of its first sheet passed through `edit`."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            data = edit(old.read(name)) if name.endswith("sheet1.xml") else old.read(name)
            new.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()
