"""What the user has said about the files. The rest is worked out from them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    time: str | None = None
    date_order: str | None = None
    decimal: str | None = None
