"""Stamps in other languages, stamps that are given twice, and a date and a time apart."""

import io
from datetime import timedelta

import openpyxl
import pytest

from chillerd.errors import InputError
from chillerd.trends.timestamps import to_datetime
from tests.trends.exports import JULY_15, every, history_of, text

ROWS = every(30, range(300, 396))
TIMES = [when for when, _ in ROWS]


def times_of(history):
    return list(map(to_datetime, history.local))


def twelve_hour(when, am, pm):
    return f"{(am, pm)[when.hour >= 12]}{when:%I:%M:%S}"


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t:%Y}-七月-{t.day} {t:%I:%M:%S %p}",
        lambda t: f"{t.day}-7月-{t:%y %H:%M}",
        lambda t: f"{t:%Y}年7月{t.day}日 星期一 {twelve_hour(t, '上午', '下午')}",
        lambda t: f"{t:%Y}/7/{t.day} {twelve_hour(t, '上午 ', '下午 ')}",
        lambda t: f"{t:%Y}年7月{t.day}日(月) {t.hour}時{t.minute}分",
        lambda t: f"{t:%Y}. 7. {t.day}. {twelve_hour(t, '오전 ', '오후 ')}",
        lambda t: f"{t.day}. Juli {t:%Y %H:%M}",
        lambda t: f"mar. {t.day} juil. {t:%Y %H:%M}",
        lambda t: f"{t.day} de julio de {t:%Y %H:%M}",
        lambda t: f"{t.day}-lug-{t:%y %H:%M}",
        lambda t: f"{t.day} июля {t:%Y %H:%M}",
    ],
)
def test_months_and_clocks_in_other_languages(read, stamp):
    assert times_of(read(text("Time,Tons", [(stamp(t), v) for t, v in ROWS]))) == TIMES


def test_a_stamp_that_cannot_be_read_is_quoted(read, save, capsys):
    rows = [(f"{t.day}-heinäkuu-{t:%Y %H:%M}", v) for t, v in ROWS]
    with pytest.raises(InputError, match="cannot read the time '15-heinäkuu-2024 00:00'"):
        read(text("Aika,Tons", rows))
    with pytest.raises(InputError, match="cannot read the time '15-heinäkuu-2024 00:00'"):
        history_of(save({"more.csv": text("Aika,Tons", rows)}))
    assert read(text("Aika,Tons", ROWS[:48] + rows[48:])).skipped == {"no time": 48}
    assert "cannot read the time '16-heinäkuu-2024 00:00'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Timestamp,Date,Time,Tons", "%Y-%m-%d %H:%M,%Y-%m-%d,%H:%M,{}"),
        ("Date,Time,Timestamp,Tons", "%d.%m.%Y,%H:%M,%Y-%m-%dT%H:%M:%S,{}"),
        ("Day,Timestamp,Tons", "%m/%d/%Y,%Y-%m-%d %H:%M,{}"),
        ("Timestamp,Tons,Date,Time", "%Y-%m-%d %H:%M,{},%Y-%m-%d,%H:%M"),
    ],
)
def test_columns_that_give_the_same_time_are_one(read, header, form):
    history = read(text(header, [(f"{t:{form}}".format(v),) for t, v in ROWS]))
    assert (times_of(history), history.load[-1]) == (TIMES, 395)


def test_columns_that_give_different_times_need_a_choice(read):
    with pytest.raises(InputError, match="name it with --time"):
        read(text("UTC,Local,Tons", [(t + timedelta(hours=5), t, v) for t, v in ROWS]))
    assert times_of(read(None, "--time", "Local")) == TIMES


def date_and_fraction(when):
    """Midnight is the end of the day before."""
    day = (when - timedelta(seconds=1)).replace(hour=0, minute=0, second=0)
    return day, (when - day) / timedelta(days=1)


@pytest.mark.parametrize("time_format", ["General", "h:mm", "[h]:mm"])
@pytest.mark.parametrize("date_format", ["General", "yyyy-mm-dd"])
def test_a_workbook_with_date_and_time_apart(read, date_format, time_format):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Time", "Tons"])
    for row, (when, load) in enumerate(ROWS, 2):
        day, fraction = date_and_fraction(when)
        book.active.append([45488 + (day - JULY_15).days, fraction, load])
        book.active.cell(row, 1).number_format = date_format
        book.active.cell(row, 2).number_format = time_format
    book.save(file)
    history = read(file.getvalue())
    assert (times_of(history), history.skipped) == (TIMES, {})


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("Klokkeslett", lambda days: f"{days:.4f}"),
        ("Hour", lambda days: f"{24 * days:.1f}"),
        ("Time", lambda days: "{:02}{:02}".format(*divmod(round(1440 * days), 60))),
        ("Time", lambda days: "{}:{:02}".format(*divmod(round(1440 * days), 60))),
    ],
    ids=["a fraction", "hours", "1330", "24:00"],
)
def test_a_time_of_day_as_a_number(read, heading, time):
    rows = [(*date_and_fraction(when), load) for when, load in ROWS]
    log = text(f"Date,{heading},Tons", [(day.date(), time(days), v) for day, days, v in rows])
    assert times_of(read(log)) == TIMES
