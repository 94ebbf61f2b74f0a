"""The service's files: whole after a crash or a power cut, and its own whoever writes them."""

import contextlib
import os
import stat
from pathlib import Path


def write_atomically(path: Path, text: str) -> None:
    """Leave the old file or the new one. The new one keeps the owner and the mode."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)  # one that a crash left may be another user's
    with os.fdopen(_create(draft, standing_for=path), "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    # The rename is durable only once the directory is.
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)


def create_if_missing(path: Path) -> None:
    """Make an empty file with its directory's owner and readers, for a library to fill."""
    with contextlib.suppress(FileExistsError):
        os.close(_create(path, standing_for=path))


def give_to_owner(file: Path | int, model: os.stat_result) -> None:
    """As far as this user may: only root can give a file away, but a member can set its group."""
    for user in (-1, model.st_uid):
        with contextlib.suppress(OSError):
            os.chown(file, user, model.st_gid, follow_symlinks=isinstance(file, int))


def _create(path: Path, *, standing_for: Path) -> int:
    """Neither root's umask nor root's name may lock the service out of its own directory."""
    try:
        model = standing_for.stat()
        mode = stat.S_IMODE(model.st_mode) & 0o666
    except FileNotFoundError:
        model = path.parent.stat()
        mode = 0o600 | model.st_mode & 0o044
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    with contextlib.suppress(OSError):  # not every file system has modes
        os.fchmod(descriptor, mode)
    give_to_owner(descriptor, model)
    return descriptor
