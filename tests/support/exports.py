"""Small trend exports, from columns of numbers."""

import csv
from datetime import UTC, datetime, timedelta

FIRST = datetime(2024, 6, 30, tzinfo=UTC)


def write_export(path, columns, step_s=900):
    """NaN is a blank cell."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["Time", *columns])
        for row, values in enumerate(zip(*columns.values(), strict=True)):
            cells = ("" if value != value else f"{value:.3f}" for value in values)
            table.writerow([f"{FIRST + timedelta(seconds=row * step_s):%Y-%m-%d %H:%M:%S}", *cells])
    return path
