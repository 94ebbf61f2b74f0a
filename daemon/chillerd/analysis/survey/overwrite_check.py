"""Files that a survey may write again, for as long as no one else has changed them."""

import hashlib
import os
from pathlib import Path

from chillerd.errors import InputError

_SEALS = {".toml": "# {}\n", ".html": "<!-- {} -->\n"}
_LARGEST_BYTES = 50_000_000  # a survey writes no file this large


def sealed(name: str, text: str) -> bytes:
    """With a last line that shows who wrote it, and that it is unchanged."""
    body = text.encode(errors="replace").rstrip(b"\n") + b"\n\n"
    words = f"Written by chillerd survey: {hashlib.sha256(body).hexdigest()[:16]}"
    return body + _SEALS[Path(name).suffix].format(words).encode()


def check_ours(path: Path, cure: str) -> None:
    """Refuse a file that would be lost: another's, or one of ours that has been edited."""
    if not os.path.lexists(path):
        return
    try:
        if path.is_file() and path.stat().st_size <= _LARGEST_BYTES:
            content = path.read_bytes()
            if content == sealed(
                path.name, content.rpartition(b"\n\n")[0].decode(errors="replace")
            ):
                return
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name another --out") from None
    raise InputError(
        f"{path}: this file was edited, or is not survey's own, and would be lost. {cure}"
    )
