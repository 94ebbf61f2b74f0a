"""Sampled, change of value, energy per interval and running total; alone and joined."""

import json
from datetime import timedelta

import numpy as np
import pytest

from chillerd.errors import InputError
from chillerd.plant.units import KW, Quantity, parse_measure
from chillerd.shipped_files import shipped
from chillerd.trends.point import Kind
from chillerd.trends.quantities import as_written, measure
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import join
from tests.trends.exports import JULY_15, at, every, history_of, text, totals

UNEVEN = np.cumsum([0] + [3, 20, 7, 12, 3, 7, 20] * 10)[:-1].tolist()
"""Minutes, through twelve hours."""


def working_days(days, night):
    rows = []
    for day in days:
        rows += [at(day * 1440 + 360 + minute, 400) for minute in UNEVEN]
        rows.append(at(day * 1440 + 1080, night))
    return rows


def test_a_change_of_value_holds_through_a_steady_night(read, capsys):
    log = text("Time,Tons", [*working_days(range(3), 200), at(3 * 1440 + 360, 0)])
    history = read(log)
    assert (totals(history), history.left_out_h) == (pytest.approx((72, 21_600), abs=0.3), {})
    assert "steady through 36.0 hours" in capsys.readouterr().err
    assert totals(read(log, "--from", "2024-07-16", "--to", "2024-07-16")) == (24, 7200)


def test_days_of_silence_are_a_gap_unless_the_plant_was_idle(read):
    assert read(text("Time,Tons", working_days([0, 5], 200))).left_out_h == {
        "gap": pytest.approx(108, abs=0.3)
    }
    assert read(text("Time,Tons", working_days([0, 5], 0))).left_out_h == {}


def test_another_points_row_does_not_end_a_hold(read):
    rows = [at(60 * hour, 400 + 10 * (hour % 2), "") for hour in range(24)]
    rows += [at(60 * hour + minute, "", 44) for hour in range(24) for minute in (7, 31)]
    history = read(text("Time,Load (RT),CHWST", sorted(rows)), "--load", "2")
    assert (totals(history), history.skipped) == ((24, 9720), {})


def test_nor_does_a_rare_one_but_a_missed_reading_does(read):
    rows = every(60, [(400, "")] * 24)
    assert (
        totals(read(text("Time,Tons,T", sorted([*rows, at(67, "", 44)])), "--load", "2"))[0] == 24
    )
    rows[5] = at(300, "", 44)
    assert read(text("Time,Tons,T", rows), "--load", "2").left_out_h == {"blank": 1}


def test_a_last_change_holds_to_the_end_of_its_table(read):
    rows = sorted([at(0, 400, ""), *(at(minute + 1, "", 44) for minute in UNEVEN), at(720, "", 45)])
    assert totals(read(text("Time,Tons,CHWST", rows), "--load", "2")) == (12, 4800)


@pytest.mark.parametrize(
    ("heading", "per_row", "flags"),
    [
        ("Cooling (ton-hours)", 100, []),
        ("Cooling (ton-hours)", 100, ["--unit", "RT"]),
        ("PLANT.TON-HRS", 100, []),
        ("Cooling (kWh)", 351.68528, []),
        ("Meter (MMBtu)", 1.2, []),
        ("Point_2", 100, ["--unit", "RTh"]),
        ("Totalizer", 100, ["--unit", "RT"]),
    ],
)
def test_a_running_total_gives_its_rate(read, heading, per_row, flags):
    rows = every(15, [5000 + per_row * i for i in range(17)])
    history = read(text(f"Time,{heading}", rows), *flags)
    assert history.load == pytest.approx([400] * 16)


@pytest.mark.parametrize("heading", ["Point_2", "PLANT.KWH", "Totalizer"])
def test_a_running_total_that_may_not_be_cooling_is_refused(read, heading):
    with pytest.raises(InputError, match=r"running total.*--unit"):
        read(text(f"Time,{heading}", every(15, range(500, 820, 20))))


def test_a_load_that_only_rises_is_still_a_load(read, capsys):
    assert read(text("Time,Load (RT)", every(15, range(500, 820, 20)))).load[-1] == 800
    assert "only rises" in capsys.readouterr().err


@pytest.mark.parametrize(("fault", "hours"), [("reset", 1), ("dropout", 2)])
def test_a_meters_reset_or_dropout_is_left_out(read, fault, hours):
    counts = [90_000 + 400 * i for i in range(25)]
    counts[10:] = [400 * i for i in range(15)] if fault == "reset" else [0, *counts[11:]]
    history = read(text("Time,Cooling (RTh)", every(60, counts)))
    assert (set(history.load), history.left_out_h) == ({400}, {"meter reset": hours})


def test_energy_per_interval_gives_its_rate_unless_the_user_has_converted_it(read):
    log = text("Time,Cooling (ton-hr)", every(15, [100, 110, 90, 100]))
    assert read(log).load.tolist() == [400, 440, 360, 400]
    assert read(log, "--unit", "RT", "--scale", "4").load.tolist() == [400, 440, 360, 400]


def test_a_point_knows_its_kind(save):
    files = {
        "a.csv": text(
            "Time,A (kW),B (kWh),C (kWh)", every(30, [(9, 5 + i % 3, i) for i in range(9)])
        ),
        "b.csv": text("Time,D", [at(minute, 1) for minute in UNEVEN]),
    }
    points = read_points([save(files)]).points
    assert [p.kind for p in points] == [Kind.SAMPLED, Kind.INTERVAL, Kind.TOTAL, Kind.CHANGE]
    assert measure(points[1], Quantity.POWER, KW).values[:3].tolist() == [10, 12, 14]


def joined(folder, **how):
    return join({point.name: as_written(point) for point in read_points([folder]).points}, **how)


@pytest.mark.parametrize("slowest", [False, True])
@pytest.mark.parametrize("late_s", [4, -4])
def test_points_stamped_seconds_apart_share_a_row(save, slowest, late_s):
    rows = every(15, [(i, "") for i in range(8)])
    rows += every(15, [("", 10 * i) for i in range(8)], JULY_15 + timedelta(seconds=late_s))
    table = joined(save({"a.csv": text("Time,A,B", sorted(rows))}), slowest=slowest)
    assert (10 * table.values["A"]).tolist() == table.values["B"].tolist() == [*range(0, 80, 10)]
    assert (table.skipped(), table.left_out_h()) == ({}, {})


def test_for_a_fit_the_faster_point_is_read_at_the_moments_of_the_slower(save):
    fast = every(10, range(0, 200, 10))
    slow = every(30, range(5, 180, 30), JULY_15 + timedelta(minutes=5))
    table = joined(
        save({"a.csv": text("Time,A", fast), "b.csv": text("Time,B", slow)}), slowest=True
    )
    assert table.values["A"].tolist() == table.values["B"].tolist() == [*range(5, 180, 30)]


def test_a_wild_value_spoils_no_other_rows_mean(save):
    files = {
        "a.csv": text("Time,Tons", every(60, [400] * 3)),
        "b.csv": text("Time,CWS", every(30, [3e38, 70, 70, 72, 74, 76])),
    }
    assert history_of(save(files), "--condition", "CWS").condition[1:].tolist() == [71, 75]


def test_loads_add_up_where_all_are_known(save):
    files = {
        "a.csv": text("Time,CH1 Tons", every(60, [300] * 24)),
        "b.csv": text("Time,CH2 (kW)", every(15, [351.68528, 1055.05585] * 44)),
    }
    history = history_of(save(files), "--load", "CH1 Tons", "--load", "CH2")
    assert totals(history) == pytest.approx((22, 11_000))
    assert history.left_out_h == {"no reading": 2}
    with pytest.raises(InputError, match="named twice"):
        history_of(save(files), "--load", "CH1 Tons", "--load", "ch1tons")


def test_flow_and_temperatures_stand_for_a_load(read):
    log = text("Time,Flow (gpm),CHWR (°F),CHWS", every(60, [(960, 54, 44)] * 4))
    flags = ["--flow", "Flow", "--return-temp", "CHWR", "--supply-temp", "CHWS"]
    with pytest.raises(InputError, match=r"'CHWS' has no unit\. Add --temp-unit"):
        read(log, *flags)
    history = read(log, *flags, "--temp-unit", "F")
    assert history.load == pytest.approx([400] * 4, rel=0.005)
    water = (history.flow_l_s[0], history.return_c[0], history.supply_c[0])
    assert water == pytest.approx((60.57, 12.22, 6.67), abs=0.01)
    with pytest.raises(InputError, match="either --load, or all of"):
        read(log, *flags[:4])


@pytest.mark.parametrize("zones", [("", ""), ("-05:00", "-06:00"), (" CDT", " CST")])
def test_files_keep_in_step_across_a_change_of_the_clock(save, zones):
    """One shows the repeated hour. The other starts after it, and has no zone."""
    night = [
        (f"2024-11-03 0{hour}:00{zones[i > 1]}", hour)
        for i, hour in enumerate([0, 1, *range(1, 9)])
    ]
    later = [(f"2024-11-03 0{hour}:00", hour) for hour in range(5, 9)]
    table = joined(save({"a.csv": text("Time,A", night), "b.csv": text("Time,B", later)}))
    assert table.values["A"][-4:].tolist() == table.values["B"][-4:].tolist() == [5, 6, 7, 8]
    assert table.left_out_h() == {"no reading": 6}


def test_replay_takes_several_paths_and_states_the_hours_left_out(save, chillerd):
    later = every(60, [900, "", 900], JULY_15 + timedelta(hours=5))
    folder = save(
        {"1.csv": text("Time,Tons", every(60, [900] * 3)), "2.csv": text("Time,Tons", later)}
    )
    command = ("replay", shipped("config/case-3.toml"), folder / "1.csv", folder / "2.csv")
    assert "Hours left out: 2.0 h gap, 1.0 h blank." in chillerd(*command)[1]
    summary = json.loads(chillerd(*command, "--json")[1])
    assert (summary["hours"], summary["left_out_hours"]) == (5, 3)
    assert summary["left_out_hours_by_cause"] == {"gap": 2, "blank": 1}
    assert "this is an input" in chillerd(*command[:2], folder, "--report", folder / "2.csv")[2]


def test_the_last_change_of_a_log_only_marks_its_end(read):
    rows = [at(0, 400), at(780, 0), at(1460, 400), at(1980, 0), at(3000, 400), at(3810, 0)]
    history = read(text("Time,Tons", [*rows, at(4140, 400)]))
    assert totals(history) == pytest.approx((69, 400 * (780 + 520 + 810) / 60))


@pytest.mark.parametrize(
    ("heading", "counts", "kwh"),
    [
        ("CH2 kWh", [8350] * 48, 0),
        ("CH2 kWh", [8350] * 20 + [8420] * 28, 70),
        ("CH2 kWh", [8350] * 20 + [0] + [8350] * 27, 0),
        ("CH2 Energy", [8350] * 48, 0),
    ],
    ids=["idle", "one short run", "a dropout", "no unit"],
)
def test_a_register_that_stands_still_is_a_running_total(save, heading, counts, kwh):
    (point,) = read_points([save({"a.csv": text(f"Time,{heading}", every(60, counts))})]).points
    power = measure(point, Quantity.POWER, KW, parse_measure("kWh", Quantity.POWER))
    assert (point.kind, np.nansum(power.values)) == (Kind.TOTAL, kwh)


def test_a_plants_load_as_a_percentage_needs_the_users_word(read):
    with pytest.raises(InputError, match="Settle it with --unit %"):
        read(text("Time,Load (%)", every(60, [25, 50])))
    assert read(None, "--unit", "%").load.tolist() == pytest.approx([600, 1200])


def test_repeated_flows_add_up(read):
    log = text("Time,A (gpm),B (gpm),In (F),Out (F)", every(60, [(600, 360, 54, 44)] * 4))
    history = read(log, "--flow", "A", "--flow", "B", "--return-temp", "In", "--supply-temp", "Out")
    assert history.load == pytest.approx([400] * 4, rel=0.005)
