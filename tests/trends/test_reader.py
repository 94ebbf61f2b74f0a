"""One small history, exported in the ways that real systems export it."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from chillerd.errors import InputError
from chillerd.trends.timestamps import to_datetime

FIRST = datetime(2024, 7, 12, 22, tzinfo=UTC).replace(tzinfo=None)
LOADS = [950.5, 1020.25, 1100.0, 1234.5, 1180.75, 990.0]
ROWS = [(FIRST + timedelta(hours=i), load) for i, load in enumerate(LOADS)]


def export(stamp="%Y-%m-%d %H:%M", figure=str, separator=",", header=("Time", "Load"), rows=ROWS):
    lines = [header] * bool(header) + [(f"{when:{stamp}}", figure(load)) for when, load in rows]
    return "".join(separator.join(line) + "\n" for line in lines)


def series(*pairs):
    return "Time,Load\n" + "".join(f"{when},{load}\n" for when, load in pairs)


def at_minutes(minutes):
    return series(*((FIRST + timedelta(minutes=m), 1000) for m in minutes))


def german(load):
    return f"{load:,.2f}".translate(str.maketrans(",.", ".,"))


EXPORTS = {
    "clean": export(),
    "no header": export(header=None),
    "bom and crlf": export().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": export(separator="\t").encode("utf-16"),
    "windows-1252": export(header=("Zeit", "Kälte °")).encode("cp1252"),
    "german": export("%d.%m.%Y %H:%M", german, ";"),
    "dotted, with a short year": export("%d.%m.%y %H:%M", german, ";"),
    "dotted, apart": export("%d.%m.%y;%H:%M", german, ";", ("Datum", "Zeit", "Last")),
    "time first": export("%H.%M.%S %d/%m/%Y"),
    "sep line": "sep=;\n" + export(separator=";"),
    "quoted thousands": export(figure='"{:,}"'.format),
    "spaced thousands": export(
        figure=lambda load: german(load).replace(".", "\u202f"), separator=";"
    ),
    "titles": "Trend report\nExported,2024-08-01 09:00\n\n" + export(),
    "units row": export().replace("Load\n", "Load\n,RT\n"),
    "a row of dashes": export(figure=lambda load: f"{load * 3.5168528:.4f}").replace(
        "Load\n", "Load \uff08kW\uff09\n,-\n"
    ),
    "aligned, in one cell": "".join(
        f'"{line}",\n' for line in export(separator="   ").splitlines()
    ),
    "day numbers, then text": export().replace("2024-07-12 22:00", "45485.916667"),
    "blank rows": export().replace("\n", "\n,\n\n"),
    "units in cells": export(figure="{} tons {{ok}}".format),
    "unit in header": export(
        figure=lambda load: f"{load * 3.5168528:.4f}", header=("Time", "Load (kW)")
    ),
    "12-hour with zone": export("%m/%d/%y %I:%M:%S %p CST"),
    "month names": export("%d-%b-%y %I:%M:%S %p EDT"),
    "ctime": export("%a %b %d %H:%M:%S %Y"),
    "iso with offset": export("%Y-%m-%dT%H:%M:%S.000-05:00"),
    "midnight left out": export().replace(" 00:00", ""),
    "date and time apart": export("%d/%m/%Y,%H:%M", header=("Date", "Time", "Load")),
    "newest first": export(rows=ROWS[::-1]),
    "row numbers": "No,Time,Load\n" + "".join(f"{i},{t},{v}\n" for i, (t, v) in enumerate(ROWS, 1)),
    "aligned": export("%m/%d/%Y %I:%M %p", "{:>12,}".format, " ", ("Time", " " * 22 + "Load")),
    "one space apart": export(separator=" "),
    "guarded against formulas": export(header=("Time", "'=Load (RT)")),
    "unix time": series(*((int(t.replace(tzinfo=UTC).timestamp()), v) for t, v in ROWS)),
}


@pytest.mark.parametrize("content", EXPORTS.values(), ids=EXPORTS)
def test_every_usual_export_gives_the_clean_result(read, content):
    history = read(content)
    assert history.load == pytest.approx(LOADS)
    assert list(history.hold_s) == [3600] * 6
    assert (to_datetime(history.local[0]), history.skipped) == (FIRST, {})


def test_a_workbook_gives_the_clean_result(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    data = book.create_sheet()
    for row in [("Trend",), (), ("Time", "Load"), *ROWS]:
        data.append(row)
    book.save(tmp_path / "trend.csv")
    assert list(read(None).load) == LOADS


def test_skipped_rows_are_counted_by_cause_and_hold_no_hours(read):
    cells = [1000, "", "??? 0.0", "1010 {fault}", "n/a", -5, 16_500_000, 1020, 1030]
    text = series(*((FIRST + timedelta(hours=i), cell) for i, cell in enumerate(cells)))
    history = read(text + f"Time,Load\n{FIRST},7\nAverage,1015\n")
    assert (list(history.load), history.hold_s.sum()) == ([1000, 1020, 1030], 3 * 3600)
    assert history.skipped == {
        "blank": 1,
        "marked unreliable": 2,
        "not a number": 1,
        "negative": 1,
        "spike": 1,
        "repeated header": 1,
        "repeated time": 1,
        "no time": 1,
    }


def test_a_status_column_is_heeded(read):
    rows = "".join(f"{t},{v},{'Bad' if v == 1100 else 'Good'}\n" for t, v in ROWS)
    assert read("Time,Load,Status\n" + rows).skipped == {"marked unreliable": 1}


def test_a_real_peak_and_a_plant_that_mostly_idles_are_believed(read):
    loads = [2] * 200 + [1500, 2600, 2500, 1800, 900]
    assert not read(series(*((FIRST + timedelta(hours=i), v) for i, v in enumerate(loads)))).skipped


@pytest.mark.parametrize(
    ("minutes", "hours"),
    [
        ([0, 60, 120, 180, 900, 960, 1020], 7),
        ([0, 60, 120, 240, 300, 360, 420], 7),
        ([0, 60, 120, 180, 240, 900, 960, 1800], 8),
        ([0, 7, 30, 34, 70, 82, 120], 2),
        ([*range(0, 120, 5), *range(120, 600, 60)], 10),
    ],
    ids=["a gap", "one row missing", "short, with gaps", "uneven", "the interval changed"],
)
def test_gaps_are_left_out_and_uneven_steps_are_not(read, minutes, hours):
    assert read(at_minutes(minutes)).hold_s.sum() / 3600 == pytest.approx(hours, abs=0.1)


@pytest.mark.parametrize(
    "stamps",
    [
        ["00:00", "01:00", "01:00", "02:00"],
        ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"],
        ["00:00 CDT", "01:00 CDT", "01:00 CST", "02:00 CST"],
        ["00:00-05:00", "01:00-05:00", "01:00-06:00", "02:00-06:00"],
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_of_daylight_saving_is_kept(read, stamps, direction):
    rows = [(f"2024-11-03 {stamp}", 1000 + i) for i, stamp in enumerate(stamps)]
    history = read(series(*rows[::direction]))
    assert list(history.load) == [load for _, load in rows]
    assert len(set(history.hold_s)) == 1


def test_day_and_month_are_settled_by_running_through_midnight_or_else_by_a_flag(read):
    two_days = series(("01/02/2024 23:00", 1), ("02/02/2024 00:00", 1))
    assert to_datetime(read(two_days).local[0]).month == 2
    one_day = series(("01/02/2024 10:00", 1), ("01/02/2024 11:00", 1))
    with pytest.raises(InputError, match="--date-order"):
        read(one_day)
    assert to_datetime(read(one_day, "--date-order", "mdy").local[0]).month == 1


def test_a_doubtful_separator_needs_a_flag(read):
    text = export(figure=lambda load: "1,020", separator=";")
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, "--decimal", "point").load[0] == 1020


def test_from_and_to_include_whole_days(read):
    assert list(read(export(), "--to", "2024-07-12").load) == LOADS[:2]
    assert list(read(export(), "--from", "2024-07-13", "--scale", "2").load) == [
        2 * v for v in LOADS[2:]
    ]


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (export(figure="{0},{0}".format, header=("Time", "A", "B")), [], "(?s)--load.*'A'.*'B'"),
        (export(), ["--load", "Tons"], "(?s)no such column.*'Load'"),
        (export(figure=german), [], "more cells than the header"),
        (export(figure="{} MBtu/h".format), [], "--unit"),
        (export(), ["--unit", "MW"], "--unit and --scale"),
        (export(), ["--from", "2025-01-01"], "2024-07-12 to 2024-07-13"),
        (export(figure="-{}".format), [], "6 negative"),
        (export().replace("950.5", '"950.5'), [], "quote"),
        ("", [], "no rows"),
        ("<html><table><tr><td>2024-07-12 22:00<td>950", [], "web page"),
        (bytes(range(256)) * 9, [], "trend.csv"),
        (b"PK\x03\x04 cut short", [], "xlsx"),
        (b"\xd0\xcf\x11\xe0", [], r"\.xls"),
        (None, [], "No such file"),
    ],
    ids=range(14),
)
def test_a_file_that_cannot_be_read_says_why(read, content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, *flags)


@pytest.mark.parametrize(
    "content",
    [
        export(header=("Time", "Plant (A) kW")),
        export(header=("Time", "Load (kWth)")),
        export(header=("Time", "Value", "Units"), figure=lambda load: f"{load},kW"),
        "Point:,CHW load\nUnits:,kW\n\n" + export(),
    ],
)
def test_a_unit_is_found_wherever_the_file_states_it(read, content, capsys):
    assert read(content).load * 3.51685 == pytest.approx(LOADS, rel=1e-5)
    assert not capsys.readouterr().err


def test_an_assumed_unit_is_said(read, capsys):
    assert read(export(header=("Time", "Plant W"))).load.tolist() == LOADS
    assert "it is read as RT" in capsys.readouterr().err


@pytest.mark.parametrize("unit", ["kWh", "% RLA", "A"])
def test_electricity_a_share_or_a_current_is_no_load_unless_the_user_says_so(read, unit):
    with pytest.raises(InputError, match="Settle it with --unit"):
        read(export(header=("Time", f"CH-1 ({unit})")))
    assert read(None, "--unit", "RT").load.tolist() == LOADS


@pytest.mark.parametrize("unit", ["MBH", "MBHr", "MBtu/h"])
def test_every_spelling_of_mbtu_is_refused_as_ambiguous(read, unit):
    with pytest.raises(InputError, match="a thousand Btu/h to some"):
        read(export(header=("Time", f"Load ({unit})")))


def test_a_row_for_each_point_needs_a_name_only_if_there_are_several(read):
    header = ("Time", "Point", "Value")
    loads = export(header=header, figure=lambda load: f"LOAD,{load}")
    assert read(loads).load.tolist() == LOADS
    with pytest.raises(InputError, match=r"(?s)--load.*'LOAD'.*'FLOW'"):
        read(loads + export(header=(), figure=lambda _: "FLOW,333"))


@pytest.mark.parametrize(("good", "bad"), [("Reliable", "Comm Loss"), ("192", "0")])
def test_a_zero_of_bad_quality_is_skipped(read, good, bad):
    def figure(load):
        return f"0,{bad}" if load == LOADS[2] else f"{load},{good}"

    history = read(export(header=("Time", "Load", "Quality"), figure=figure))
    assert (len(history.load), history.skipped) == (5, {"marked unreliable": 1})
