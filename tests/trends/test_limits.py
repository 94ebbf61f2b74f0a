"""Input past a limit is refused, and mutated input ends in a result or a clear error."""

import random
import struct

import pytest

from chillerd.errors import InputError
from chillerd.trends import size_limits
from tests.trends.exports import every, text, totals, with_sheet_xml, workbook
from tests.trends.mutations import SAMPLES, WORKBOOKS, mutated, read_all

ROWS = every(60, [400] * 24)
BOOK = workbook({"a": [("Time", "Tons"), *ROWS]})


def with_cell(column, row):
    stray = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row></sheetData>'
    return with_sheet_xml(BOOK, lambda xml: xml.replace(b"</sheetData>", stray.encode()))


@pytest.mark.parametrize(
    ("column", "row"), [("A", 2_000_000_000), ("XFD", 26), ("XFD", 1_048_576), ("A", 5_000_001)]
)
def test_a_stray_cell_in_a_far_corner_is_refused(read, column, row):
    with pytest.raises(InputError, match=r"trend\.csv.*(over the limit|not a readable)"):
        read(with_cell(column, row))


def test_a_stray_cell_within_the_limits_does_no_harm(read):
    assert totals(read(with_cell("H", 5000))) == (24, 9600)


def test_a_workbook_counts_unpacked(read, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="over the limit of 1 MB unpacked"):
        read(with_sheet_xml(BOOK, lambda xml: xml + b" " * 2_000_000))


def test_a_workbook_that_understates_its_size_is_refused(read):
    book = with_sheet_xml(BOOK, lambda xml: xml.ljust(2_000_000))
    with pytest.raises(InputError, match="not a readable"):
        read(book.replace(struct.pack("<I", 2_000_000), struct.pack("<I", 2000)))


def test_a_workbook_is_stopped_at_the_memory_limit(read, monkeypatch):
    monkeypatch.setattr(size_limits, "WORKBOOK_MEMORY_BYTES", 60_000_000)
    bomb = with_sheet_xml(BOOK, lambda xml: xml.replace(b"<v>400", b"<v>" + b"4" * 50_000_000, 1))
    with pytest.raises(InputError, match="over the limit of 60 MB of memory"):
        read(bomb)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (text("Time,Tons", ROWS) + "4" * 600_000, "500,000 characters in a line"),
        ("," * 6000 + "\n" + text("Time,Tons", ROWS), "5,000 columns"),
        ("\n" * 5_000_001, "5,000,000 rows"),
        (text("Point,Time,Value", [(f"P{i // 2}", *ROWS[i % 2]) for i in range(10_004)]), "points"),
    ],
    ids=["line", "columns", "rows", "points"],
)
def test_text_past_a_limit_is_refused(read, content, what):
    with pytest.raises(InputError, match=f"over the limit of.* {what}"):
        read(content)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS", "MAX_DATES"])
def test_a_file_that_is_too_large_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(size_limits, limit, 0)
    with pytest.raises(InputError, match="over the limit"):
        read(text("Time,Tons", ROWS))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_input_ends_in_a_result_or_a_clear_error(tmp_path, name):
    path, outcomes = tmp_path / "trend.csv", set()
    for seed in range(12 if name in WORKBOOKS else 40):
        path.write_bytes(mutated(name, random.Random(seed)))
        outcomes.add(read_all(path))
    assert "result" in outcomes
