"""A program: a workbook on standard input, and its rows on standard output, in pickled batches.

calamine lays a sheet out in full, and aborts the process if it cannot: one stray cell in the far
corner asks for terabytes. So it runs here, under limits. This imports nothing of chillerd, to start
quickly. Each message is a sheet's (name, rows, columns, sheets in the book), a list of rows, or the
text of an error.
"""

import io
import pickle
import resource
import shutil
import sys
import zipfile
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import islice

_BATCH_CELLS = 50_000


def main(memory_bytes: int, cpu_s: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    for kind, most in (
        (resource.RLIMIT_AS, memory_bytes),
        (resource.RLIMIT_CPU, cpu_s),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError):  # a stricter limit is already in force
            resource.setrlimit(kind, (most, most))
    data = sys.stdin.buffer.read()
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(_repacked(data) if data[:2] == b"PK" else data)
    )
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            continue
        height, width = sheet.end[0] + 1, sheet.end[1] + 1
        _send((name, height, width, len(names)))
        rows = sheet.iter_rows()
        # Columns are numbered from A, even where the first ones are empty.
        while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
            _send([[*[""] * (width - len(row)), *map(_cell, row)] for row in batch])
        _send([])


def _repacked(data: bytes) -> bytes:
    """A zip describes each of its files twice, and many programs let the two copies differ.

    Some versions of calamine then refuse the workbook, or single parts of it.
    """
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in dict.fromkeys(old.namelist()):
            with old.open(name) as source, new.open(name, "w") as target:
                shutil.copyfileobj(source, target)
    return packed.getvalue()


def _cell(value: object) -> str | float:
    if type(value) is float:
        return value
    if type(value) is int:
        return float(value)
    if isinstance(value, timedelta) and timedelta() <= value < timedelta(days=1):
        value = (datetime.combine(datetime.min.date(), time()) + value).time()  # noqa: DTZ901
    return str(value).strip()


def _send(message: object) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    try:
        main(*map(int, sys.argv[1:]))
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # a panic in Rust is no Exception
        _send(str(error))
