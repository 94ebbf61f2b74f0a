"""Exports of each shape, damaged at random, and what must hold of whatever is read from them."""

import numpy as np

from chillerd.analysis.load_history import load_history
from chillerd.errors import InputError
from chillerd.plant.units import RT, Quantity
from chillerd.trends.quantities import add_up, as_written, measure
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import ALWAYS, join
from tests.trends.exports import JULY_15, at, every, text, with_sheet_xml, workbook

_ROWS = every(30, [(400.5 + i % 5, 100 * i) for i in range(16)], JULY_15.replace(month=11, day=3))
_TEXTS = {
    "wide": text("Trend\nTime,Load (RT),Cooling (ton-hours)", _ROWS),
    "german": "Zeit;Last;Status\n;kW;\n"
    + "".join(f"{when:%d.%m.%y %H:%M};1.{i:03},5;Good\n" for when, _, i in _ROWS[:9]).replace(
        "03.11", "23.11"
    ),
    "long": text(
        "Point,Time,Value,Unit",
        [(name, f"{when}-05:00", value, "RT") for when, value, _ in _ROWS for name in "AB"],
    ),
    "changes": text(
        "Time,A Tons,B Tons", [at(i * i, *((400, ""), ("", 90))[i % 3 == 0]) for i in range(20)]
    ),
    "stacked": "".join(text(f"Point:,{name}\nTime,Value,Total", _ROWS) for name in "AB"),
    "aligned": "Point_1:   CH1.TONS\n<>Date     Time       Point_1    Point_2\n"
    + "".join(f"{when:%d-%b-%Y %I:%M %p}    {a}     {b}\n" for when, a, b in _ROWS),
}
WORKBOOKS = {"xlsx": workbook({name: [("Time", "Tons", "RTh"), *_ROWS] for name in "ab"})}
SAMPLES = {name: content.encode() for name, content in _TEXTS.items()} | WORKBOOKS

_TOKENS = [
    *(bytes([byte]) for byte in b"\0\t\n\r\x1f \"',-./09:;<=>T[e|\xb0\xff"),
    *b"1e308 -1e59 nan inf 99999999999 24:00 +99:99 2200-12-31 1950-01-01 31/02/24 Jan".split(),
    *(token.encode() for token in ("\ufeff", "²", "٣", "\u2028", "sep=\n", "9" * 400, " " * 400)),
]


def mutated(name, random):
    if name in WORKBOOKS and random.random() < 0.8:
        return with_sheet_xml(SAMPLES[name], lambda xml: _damaged(xml, random, b"<row"))
    return _damaged(SAMPLES[name], random, b"\n")


def _damaged(data, random, row_mark):
    for _ in range(random.choice([1, 1, 2, 5, 20])):
        start = random.randrange(len(data) + 1)
        end = start + random.choice([0, 1, 1, 4, 40])
        rows = data.split(row_mark)
        data = random.choice(
            [
                data[:start] + random.choice(_TOKENS) + data[end:],
                data[:start] + random.choice(_TOKENS) + data[end:],
                data[:start] + data[end:],
                data[:end] + data[start:],
                data.replace(data[start : start + 1] or b",", random.choice(_TOKENS)[:12]),
                row_mark.join(rows[:2] + random.choices(rows, k=random.randrange(2 * len(rows)))),
            ]
        )[:50_000]
    return data


def read_all(path):
    """Reads every point in every way. Only an InputError that names the file may stop that."""
    try:
        points = read_points([path]).points[:4]
        if not points:
            return "nothing"
        series = {str(i): as_written(point) for i, point in enumerate(points)}
        for slowest in (False, True):
            table = join(series, slowest=slowest)
            span_s = table.seconds[-1] + table.hold_s[-1] - table.seconds[0]
            used_s = table.hold_s[table.codes == 0].sum()
            assert np.isclose(used_s + 3600 * sum(table.left_out_h().values()), span_s)
            assert (np.diff(table.seconds) >= table.hold_s[:-1]).all()
            assert (table.hold_s > 0).all()
            assert all(np.isfinite(each[table.codes == 0]).all() for each in table.values.values())
        loads = [measure(point, Quantity.LOAD, RT, assume=RT) for point in points]
        history = load_history(add_up(loads), {"condition": series["0"]}, 1e6, ALWAYS)
        assert (history.load >= 0).all()
    except InputError as error:
        if not str(error).startswith(str(path)):
            raise
        return "refusal"
    return "result"
