"""The visible sheets of a workbook: xlsx, xlsb, xls or ods."""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from chillerd.errors import InputError
from chillerd.trends import size_limits
from chillerd.trends.sheet import Origin, Row, Sheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKER = Path(__file__).with_name("workbook_worker.py")
_STRAY = "Delete any stray cell far from the table, or save the table as CSV"


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    if data.startswith(_ZIP):
        _check_unpacked(path, data)
    # -P keeps the modules beside the worker from hiding the standard library's.
    command = [sys.executable, "-P", str(_WORKER)]
    command += [str(size_limits.WORKBOOK_MEMORY_BYTES), str(size_limits.WORKBOOK_CPU_S)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as worker:
        assert worker.stdin
        assert isinstance(worker.stdout, io.RawIOBase)
        try:
            with suppress(BrokenPipeError), worker.stdin:
                left = memoryview(data)
                while left:
                    left = left[worker.stdin.write(left) :]
            yield from _Book(path, worker, io.BufferedReader(worker.stdout)).sheets()
        finally:
            worker.kill()


@dataclass
class _Book:
    path: Path
    worker: subprocess.Popen[bytes]
    messages: IO[bytes]
    share_read: float = 0.0

    def sheets(self) -> Iterator[Sheet]:
        cells = 0
        while message := self._receive():
            name, height, width, count = message
            cells += height * width
            origin = Origin(self.path, name if count > 1 else "")
            size_limits.check(self.path, count, size_limits.MAX_SHEETS, "sheets")
            size_limits.check(origin, height, size_limits.MAX_ROWS, "rows", _STRAY)
            size_limits.check(origin, width, size_limits.MAX_COLUMNS, "columns", _STRAY)
            size_limits.check(origin, cells, size_limits.MAX_CELLS, "cells", _STRAY)
            rows = self._rows(1 / height / count)
            yield Sheet(origin, rows, lambda: self.share_read)
            deque(rows, maxlen=0)

    def _rows(self, share_each: float) -> Iterator[Row]:
        while batch := self._receive():
            self.share_read += len(batch) * share_each
            yield from batch

    def _receive(self) -> Any:
        try:
            message = pickle.load(self.messages)
        except (EOFError, pickle.UnpicklingError):
            if self.worker.wait() == 0:
                return None
            raise InputError(
                f"{self.path}: over the limit of {size_limits.WORKBOOK_MEMORY_BYTES // 10**6} MB "
                f"of memory or {size_limits.WORKBOOK_CPU_S} s for a workbook, or damaged. {_STRAY}"
            ) from None
        if isinstance(message, str):
            raise _unreadable(self.path, message)
        return message


def _check_unpacked(path: Path, data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            size_limits.check(path, size / 1e6, size_limits.MAX_UNPACKED_BYTES / 1e6, "MB unpacked")
            for member in members:
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("no spreadsheet packs its files this way")
                with archive.open(member) as file:
                    while file.read(1 << 20):  # one that understates its size fails its checksum
                        pass
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise _unreadable(path, str(error)) from None


def _unreadable(path: Path, why: str) -> InputError:
    return InputError(
        f"{path}: not a readable .xlsx or .xls workbook ({why[:200]!r}). "
        "Save it again with no password, or as CSV"
    )
