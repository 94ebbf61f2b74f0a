"""However an export is cut into files, sheets and tables, its points come out whole."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import pytest

from chillerd.errors import InputError
from chillerd.trends.reader import read_points
from chillerd.trends.timestamps import to_datetime
from tests.trends.exports import JULY_15, every, history_of, text, totals, workbook

DAY = every(60, [400] * 24)
NEXT_DAY = every(60, [300] * 24, JULY_15 + timedelta(days=1))
POWER = every(60, [250] * 24)
HEADER = ("Time", "Load (RT)")


def long_rows(form):
    pairs = zip(DAY, POWER, strict=True)
    return [form(*row) for load, kw in pairs for row in (("KW", *kw), ("TONS", *load))]


def printed(*lines):
    rows = (f"{when:%Y/%m/%d} {when:%H:%M:%S}     250.0      {load:.1f}" for when, load in DAY)
    return "\n".join([*lines, *rows, " ***** End of Report *****"])


SHAPES = {
    "long": text("Point,Time,Value", long_rows(lambda p, t, v: (f"CH1.{p}", t, v))),
    "long, by point": text("Tag,Time,Value", sorted(long_rows(lambda p, t, v: (f"CH1.{p}", t, v)))),
    "long, oddly headed": text("Zeit,Was,Wert", long_rows(lambda p, t, v: (t, f"CH1.{p}", v))),
    "long, with ids": text(
        "Point ID,Point Name,Time,Value", long_rows(lambda p, t, v: (len(p), f"CH1.{p}", t, v))
    ),
    "long, named once": text(
        "Point,Time,Value",
        [
            (name if row is rows[0] else "", *row)
            for name, rows in (("CH1.KW", POWER), ("CH1.TONS", DAY))
            for row in rows
        ],
    ),
    "a clock for each": text(
        "Time,CH1.KW,Time,CH1.TONS",
        [a + b for a, b in zip(every(5, [250] * 24), DAY, strict=True)],
    ),
    "stacked, by title": text("Point Name:,CH1.KW\nTime,Value", POWER)
    + text("\nPoint Name:,CH1.TONS\nTime,Value", DAY),
    "stacked, by heading": text("Time,CH1.KW", POWER) + text("Time,CH1.TONS", DAY),
    "columns change places": text("Time,CH1.KW,CH1.TONS", every(60, [(250, 400)] * 24)[:12])
    + text("Time,CH1.TONS,CH1.KW", every(60, [(400, 250)] * 24)[12:]),
    "key": text(
        '"Key   Name:Suffix"\n"Point_1:","CH1.KW","","1 hour"\n"Point_2:","CH1.TONS","","1 hour"\n'
        '""\n"<>Date","Time","Point_1","Point_2"',
        [(f"{when:%Y/%m/%d}", f"{when:%H:%M:%S}", 250, load) for when, load in DAY],
    ),
    "aligned, with a key": printed(
        "Point_1:    CH1.KW       1 hour",
        "Point_2:    CH1.TONS     1 hour",
        "Date Range:   2024/07/15 00:00:00 - 2024/07/15 23:59:59",
        "<>Date     Time        Point_1    Point_2",
        "-" * 45,
    ),
    "a sheet for each": workbook(
        {"a": [("Time", "CH1.KW"), *POWER], "b": [("Time", "CH1.TONS"), *DAY]}
    ),
    "named by its sheet": workbook(
        {"CH1.KW": [("Time", "Value"), *POWER], "CH1.TONS": [("Time", "Value"), *DAY]}
    ),
    "a sheet for each period": workbook(
        {"Week 2": [("Time", "CH1.TONS"), *DAY[12:]], "Week 1": [("Time", "CH1.TONS"), *DAY[:12]]}
    ),
}


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_a_point_is_found_by_name_with_its_unit(read, content, capsys):
    assert totals(read(content, "--load", "CH1.TONS")) == (24, 9600)
    assert not capsys.readouterr().err


def test_the_csv_of_report_is_read_as_it_is(read, capsys):
    header = '"Time","Mode","\'=CH-1 load (RT)","\'=CH-1 power (kW)","\'=CH-1 min PLR"'
    rows = [(f"{when}-04:00", "optimizing", 400, 250, 0.3) for when, _ in every(1, [0] * 61)]
    rows[7] = (rows[7][0], "fallback", "", "", 0.3)
    history = read(text(header, rows), "--load", "=CH-1 load")
    assert (totals(history), list(history.left_out_h)) == ((1, 400), ["blank"])
    assert not capsys.readouterr().err


def test_a_long_table_may_name_a_point_in_two_columns_and_give_its_unit_in_a_third(read):
    rows = [
        (when, chiller, point, value, unit)
        for when, _ in DAY
        for chiller in ("CH1", "CH2")
        for point, value, unit in (("Load", 703.37 * int(chiller[2]), "kW"), ("Flow", 9, "gpm"))
    ]
    history = read(text("Time,Equipment,Point,Value,Unit", rows), "--load", "ch2 load")
    assert totals(history) == pytest.approx((24, 9600), rel=1e-5)


def test_a_missing_cell_of_an_aligned_report_shifts_no_other(read):
    report = printed("Date       Time        Power      Tons")
    report = report.replace("03:00:00     250.0", "03:00:00          ")
    report = report.replace("04:00:00     250.0      400.0", "04:00:00     250.0    No Data")
    history = read(report, "--load", "4")
    assert (totals(history), history.left_out_h) == ((23, 9200), {"marked unreliable": 1})


def old_workbook(rows):
    """An .xls of Excel 97: BIFF8 records in a compound file of 512-byte sectors."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        is_date = isinstance(value, datetime)
        place = struct.pack("<HHH", row, column, is_date)
        if is_date:
            value = 45_488 + (value - JULY_15) / timedelta(days=1)
        if not isinstance(value, str):
            return record(0x203, place + struct.pack("<d", value))
        return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, sector, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, sector, size)

    cells = b"".join(cell(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row))
    formats = b"".join(record(0xE0, struct.pack("<HH16x", 0, form)) for form in (0, 22))
    sheets = record(0x85, struct.pack("<IHBB", 85, 0, 1, 0) + b"a")
    stream = begin(5) + formats + sheets + record(10)
    stream = (stream + begin(16) + cells + record(10)).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9i109i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0, *[-1] * 108
    )
    chains = struct.pack("<128i", -3, -2, *range(3, 10), -2, *[-1] * 118)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header + chains + directory.ljust(512, b"\0") + stream


def test_the_old_excel_format_is_read(read):
    history = read(old_workbook([HEADER, *DAY]))
    assert (totals(history), to_datetime(history.local[0])) == ((24, 9600), JULY_15)


def test_a_file_for_each_period_makes_one_point_and_shared_rows_count_once(save, capsys):
    folder = save(
        {
            "load 2024-07-15.csv": text("Time,Load (RT)", DAY + NEXT_DAY[:3]),
            "later/load 2024-07-16.xlsx": workbook({"Sheet1": [("Time", "LOAD (RT)"), *NEXT_DAY]}),
            "~$load 2024-07-16.xlsx": "a lock",
            "notes.txt": "Ask for August",
            "photo.jpg": b"\xff\xd8",
        }
    )
    assert totals(history_of(folder, "--load", "Load (RT)")) == (48, 16_800)
    assert capsys.readouterr().err.splitlines() == [
        f"warning: {folder}/notes.txt is passed over: it has no rows with a time and a value"
    ]


def test_a_period_under_another_heading_is_not_lost_in_silence(save, capsys):
    files = {"June.csv": text("Time,Load (RT)", DAY), "July.csv": text("Time,CHW Tons", NEXT_DAY)}
    assert totals(history_of(save(files), "--load", "Load")) == (24, 9600)
    assert "July.csv, whose hours are left out" in capsys.readouterr().err


def test_one_name_in_the_files_of_two_chillers_makes_two_points(save):
    folder = save(
        {
            f"ch{n}-{month}.csv": text("Time,Tons", [(when, n * load) for when, load in rows])
            for n in (1, 2)
            for month, rows in (("jun", DAY), ("jul", NEXT_DAY))
        }
    )
    catalog = read_points([folder])
    assert [point.file for point in catalog.points] == ["ch1-ju*.csv", "ch2-ju*.csv"]
    assert catalog.find("Tons", "load", "ch2-ju*.csv").values.sum() == 33_600
    with pytest.raises(InputError, match=r"(?s)name its file too.*'ch1-ju\*.csv:Tons'"):
        history_of(folder, "--load", "Tons")
    both = history_of(folder, "--load", "ch1*:Tons", "--load", "ch2*:Tons")
    assert totals(both) == (48, 50_400)


def test_between_sheets_the_first_full_one_is_read_and_the_others_are_named(read, capsys):
    book = workbook(
        {
            "Cover": [("Exported", "01/02/2024")],
            "Summary": [HEADER, (JULY_15, 9600)],
            "CH1": [HEADER, *DAY],
            "CH2": [HEADER, *POWER],
        }
    )
    assert totals(read(book)) == (24, 9600)
    assert "'CH2:Load (RT)'" in capsys.readouterr().err
    assert totals(read(book, "--load", "CH2:Load (RT)")) == (24, 6000)


def test_a_short_file_takes_its_date_order_from_the_others(save):
    folder = save(
        {
            "a.csv": "Time,Tons\n30/06/2024 10:00,1\n30/06/2024 11:00,1\n",
            "b.csv": "Time,Tons\n01/07/2024 10:00,1\n01/07/2024 11:00,1\n",
        }
    )
    assert f"{to_datetime(history_of(folder).local[-1]):%B %d}" == "July 01"


def opened_abroad(rows, form):
    def spoiled(when):
        return when.replace(month=when.day, day=when.month) if when.day <= 12 else f"{when:{form}}"

    return [(spoiled(when), load) for when, load in rows]


@pytest.mark.parametrize("form", ["%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize(("days", "then_sorted"), [(6, False), (6, True), (366, True)])
def test_dates_that_a_spreadsheet_swapped_are_put_right(read, capsys, form, days, then_sorted):
    first = JULY_15.replace(month=6, day=10) if days == 6 else JULY_15.replace(month=1, day=1)
    rows = opened_abroad(every(720, [400 + i % 700 for i in range(2 * days)], first), form)
    if then_sorted:
        rows.sort(key=lambda row: str(row[0]) if not isinstance(row[0], str) else "z")
    history = read(workbook({"a": [HEADER, *rows]}))
    assert history.load.tolist() == [400 + i % 700 for i in range(2 * days)]
    assert (to_datetime(history.local[0]), history.left_out_h) == (first, {})
    assert "swapped back" in capsys.readouterr().err


def test_swapped_dates_are_put_right_after_a_save_as_text(read):
    first = JULY_15.replace(month=6, day=10)
    rows = opened_abroad(every(720, [400] * 12, first), "%m/%d/%Y %H:%M")
    rows = [(when if isinstance(when, str) else f"{when:%d %b %Y %H:%M}", v) for when, v in rows]
    assert to_datetime(read(text("Time,Tons", rows)).local[0]) == first


def test_dates_that_are_only_mixed_with_text_are_left_alone(read, capsys):
    rows = every(720, [400] * 12, JULY_15.replace(day=10))
    rows = [(f"{when:%m/%d/%Y %H:%M}" if when.day > 12 else when, load) for when, load in rows]
    assert read(workbook({"a": [HEADER, *rows]})).left_out_h == {}
    assert not capsys.readouterr().err


def test_dates_that_may_all_be_swapped_get_a_warning(read, capsys):
    read(
        workbook({"a": [HEADER, *opened_abroad(every(60, [400] * 72, JULY_15.replace(day=3)), "")]})
    )
    assert "swaps day and month" in capsys.readouterr().err


def test_rows_that_share_their_times_with_nothing_to_tell_them_apart_get_a_warning(read, capsys):
    read(text("Time,Tons", DAY + POWER))
    assert "several values at each of many times" in capsys.readouterr().err


def test_progress_rises_to_one(save):
    shown = []
    rows = every(1, [400] * 25_000)
    read_points(
        [save({"a.csv": text("Time,A", rows), "b.csv": text("Time,B", rows)})],
        progress=shown.append,
    )
    assert (shown, shown[-1]) == (sorted(shown), 1)
    assert shown[0] < 0.5 < shown[-2] < 1


@pytest.mark.parametrize("changed", [b"[Content_Types].xml", b"xl/worksheets/sheet1.xml", b""])
def test_a_workbook_opens_though_its_zip_has_two_times_for_a_file(read, changed):
    book = bytearray(workbook({"Log": [("Time", "Tons"), *every(60, [300] * 24)]}))
    for member in zipfile.ZipFile(io.BytesIO(book)).infolist():
        if member.filename.encode().startswith(changed):
            book[member.header_offset + 10 : member.header_offset + 14] = b"\x00\x60\x21\x5a"
    assert totals(read(bytes(book))) == (24, 7200)


@pytest.mark.parametrize("odd", ["CH1\xa0Tons", "CH1  Tons", "CH1 Tons\0"])
def test_names_in_a_long_table_that_look_the_same_are_one_point(read, odd):
    rows = [
        (when, odd if i == 5 else "CH1 Tons", v)
        for i, (when, v) in enumerate(every(60, [300] * 24))
    ]
    assert totals(read(text("Time,Point,Value", rows))) == (24, 7200)
