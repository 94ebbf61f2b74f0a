"""How much the reader takes from one file. Past these, it refuses at once."""

from chillerd.errors import InputError

MAX_BYTES = 400_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_LINE_CHARACTERS = 500_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 60_000_000
MAX_DATES = 20_000
MAX_POINTS = 5_000
MAX_SHEETS = 500
MAX_FILES = 5_000
WORKBOOK_MEMORY_BYTES = 750_000_000
WORKBOOK_CPU_S = 60

_SMALLER = "Export fewer points or a shorter period to each file"


def check(source: object, count: float, limit: float, what: str, cure: str = _SMALLER) -> None:
    if count > limit:
        raise InputError(f"{source}: over the limit of {limit:,.0f} {what}. {cure}")
