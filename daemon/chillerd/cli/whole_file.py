"""Writes an output file whole, or leaves the file that was there."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from chillerd.atomic_files import give_to_owner
from chillerd.errors import InputError


@contextmanager
def whole_file(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Half a table would pass for a shorter history. A device or a pipe is written directly."""
    try:
        with _draft_of(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a file that you can write") from None


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():
        yield path
        return
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".chillerd-{os.getpid()}.part")
    draft.touch(exist_ok=False)
    try:
        if path.exists():
            path.open("ab").close()  # a read-only file must refuse, though a rename would not ask
            shutil.copymode(path, draft)
            give_to_owner(draft, path.stat())
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
