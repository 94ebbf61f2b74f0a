import itertools
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from chillerd import Chiller, solve
from chillerd.analysis.load_history import LoadHistory
from chillerd.analysis.pages.replay import render
from chillerd.analysis.replay.baselines import in_best_order, in_order
from chillerd.analysis.replay.comparison import study
from chillerd.analysis.replay.run import replay
from chillerd.control.policy import Machine, Priority
from chillerd.plant.chiller import total_power_kw
from chillerd.plant.fixed_order import FixedOrder
from chillerd.settings.to_policy import policy_for, search_for
from tests.support.optimum import made_up_plant
from tests.support.plants import chillers_of, settings_of, tables_of, write_config

DAY = 3800 - 2400 * np.cos(np.arange(24) / 24 * 2 * np.pi)
NAMES = [f"CH-{n}" for n in range(1, 7)]
PAIR = [
    {"name": "thrifty", "capacity": 1000, "curve": [0, 500]},
    {"name": "greedy", "capacity": 1000, "curve": [0, 900]},
]


def hourly(loads, hours=None, condition=None):
    seconds = 3600.0 * np.array(hours if hours else range(len(loads)))
    return LoadHistory(
        seconds, seconds, np.full(len(loads), 3600.0), np.array(loads, float), condition, Counter()
    )


def summary(settings, history):
    return study(settings, history, lambda _: None).summary()


def machines(chillers):
    return [Machine(chiller, 0, 0, 0) for chiller in chillers]


def in_all_weathers():
    """Machines with their own flows, pumps and capacities; a history; and the building's flow."""
    rng = np.random.default_rng(1)
    plant = [
        replace(
            machine,
            chiller=replace(machine.chiller, auxiliary_kw=rng.uniform(0, 60)),
            design_flow=machine.flow * rng.uniform(0.6, 1.4),
            condition_curves=((20, machine.chiller.curve), (30, (300, 600, 0, 0))),
            condition_max_plr=((20, 1.1), (30, rng.uniform(0.6, 1))),
        )
        for machine in machines(chillers_of(1)[1:])
    ]
    loads = [0, 50, 9000, *DAY]
    condition = np.append(rng.uniform(18, 32, len(loads) - 1), np.nan)
    return plant, hourly(loads, condition=condition), loads / rng.uniform(3.5, 7, len(loads))


def test_a_steady_load_uses_the_optimum_and_a_gap_counts_for_nothing():
    result = summary(settings_of(1), hourly([5334] * 3, hours=[0, 1, 50]))
    assert (result["hours"], result["cooling"], result["starts"]) == (3, 3 * 5334, 0)
    assert result["energy_kwh"] == pytest.approx(3 * 3546.437)


def test_a_day_comes_close_to_the_hour_by_hour_optimum():
    result = summary(settings_of(1, control={"reserve": 0}), hourly(DAY))
    optimum_kwh = sum(solve(chillers_of(1), load).power_kw for load in DAY)
    assert result["energy_kwh"] == pytest.approx(optimum_kwh, rel=0.01)
    assert result["energy_kwh"] < result["best_order_kwh"] < result["baseline_kwh"]
    assert result["unmet_cooling"] < 0.005 * result["cooling"]


@pytest.mark.parametrize(
    ("control", "reporting"),
    [
        ({"setpoint": "target"}, ()),
        ({"setpoint": "target", "min_write_gap_s": 1200}, NAMES),
        ({"setpoint": "limit", "load_average_s": 4000}, NAMES),
        ({"setpoint": "temperature", "min_on_s": 5000}, NAMES),
    ],
)
def test_skipping_cycles_at_rest_changes_nothing(control, reporting):
    settings = settings_of(1, control={"interval_s": 300, **control})
    quick, full = (
        replay(
            hourly(DAY[::2]),
            policy_for(settings),
            search_for(settings),
            reporting,
            float,
            skip_rest=skip,
        )
        for skip in (True, False)
    )
    assert quick.starts == full.starts
    assert quick.energy_kwh == pytest.approx(full.energy_kwh)


@pytest.mark.parametrize(
    ("way", "thrifty_plr"),
    [
        ("target", 0.9),
        (None, 0.9),
        ("temperature", 0.6 + 1 / 5.5),
        ("limit", 0.6 + 0.4 / 5.5),
        ("power_limit", 0.6 + 0.4 / 5.5),
        ("none", 0.6),
    ],
)
def test_the_saving_is_what_the_way_of_commanding_can_bring_about(way, thrifty_plr):
    control = {"setpoint": way, "leaving_span_k": 1, "limit_headroom": 0.02}
    settings, seen = settings_of(3, control=control, chillers=PAIR), []
    policy, search = policy_for(settings), search_for(settings)
    run = replay(hourly([1200] * 2), policy, search, (), float, observe=lambda *s: seen.append(s))
    expected = {"thrifty": thrifty_plr, "greedy": 1.2 - thrifty_plr}
    assert seen[-1][2] == pytest.approx(expected, abs=0.002)
    assert sum(hours for row, hours, _ in seen if row == 1) == pytest.approx(1)
    assert run.energy_kwh[1] == pytest.approx(500 * thrifty_plr + 900 * expected["greedy"], abs=1)


def test_chillers_that_hold_their_water_follow_the_load_between_cycles():
    settings = settings_of(3, control={"setpoint": "none", "interval_s": 7200}, chillers=PAIR)
    result = summary(settings, hourly([1200, 1600]))
    assert result["unmet_cooling"] == pytest.approx(0, abs=1e-6)
    assert result["energy_kwh"] == pytest.approx(1400 * (0.6 + 0.8))


def test_a_low_rise_runs_more_chillers_and_their_pumps_on_both_sides():
    each = {"design_flow": 150, "auxiliary_kw": 50}
    settings = settings_of(3, control={"setpoint": "none"}, chillers=[c | each for c in PAIR])
    for flow_l_s, power_kw in ((120, 400 + 50), (220, 560 + 100)):
        result = summary(settings, replace(hourly([800]), flow_l_s=np.array([flow_l_s])))
        assert result["energy_kwh"] == pytest.approx(power_kw) == result["baseline_kwh"]


def test_load_beyond_the_plant_is_unmet():
    assert summary(settings_of(3), hourly([3000, 6000]))["unmet_cooling"] == pytest.approx(
        600 + 3600
    )


def test_a_plant_that_is_off_at_night_is_told_how_to_get_a_fair_comparison():
    history = hourly([700] * 6 + [0] * 12 + [700] * 6)
    kept_on, turned_off = (
        study(settings_of(3, control={"min_running": least}), history, float) for least in (1, 0)
    )
    page = render(kept_on, "load.csv")
    assert "no load for 12.0 hours" in page
    assert "more energy" in page
    assert turned_off.caveats() == []
    assert kept_on.saving(kept_on.best) < -0.1
    assert turned_off.saving(turned_off.best) == pytest.approx(0, abs=0.03)


def test_curves_follow_the_condition_for_the_controller_and_the_baselines():
    curves = [{"at": 20, "curve": [100]}, {"at": 30, "curve": [300]}]
    settings = settings_of(
        3, chillers=[{"name": "A", "capacity": 800, "curve": [50], "curves": curves}]
    )
    result = summary(settings, hourly([500] * 3, condition=np.array([25, 99, np.nan])))
    assert result["energy_kwh"] == pytest.approx(200 + 300 + 50) == result["baseline_kwh"]


def test_the_listed_order_is_the_services_baseline():
    plant, history, flow = in_all_weathers()
    expected = []
    for load, condition, drawn in zip(history.load, history.condition, flow, strict=True):
        chillers = [m.at(None if np.isnan(condition) else condition) for m in plant]
        plr = FixedOrder().carry(chillers, [m.flow for m in plant], load, drawn)
        expected.append(total_power_kw(chillers, plr))
    assert in_order(plant, history, flow).energy_kwh == pytest.approx(expected)


def test_the_best_order_is_the_best_of_all_orders():
    plant, *given = in_all_weathers()
    least = min(in_order(order, *given).energy_kwh.sum() for order in itertools.permutations(plant))
    assert in_best_order(plant, *given).energy_kwh.sum() == pytest.approx(least)


@pytest.mark.parametrize("most", [None, 2, 4])
def test_the_best_order_is_the_best_that_keeps_to_the_sites_rules(most):
    plant, *given = in_all_weathers()
    plant[0] = replace(plant[0], priority=Priority.LAST)
    plant[3:] = [replace(machine, priority=Priority.FIRST) for machine in plant[3:]]
    best = in_best_order(plant, *given, most)
    assert set(best.order[:2]) == {"CH-5", "CH-6"}
    assert best.order[4:] == (() if most else ("CH-2",))
    orders = [in_order(order, *given, most) for order in itertools.permutations(plant)]
    assert best.energy_kwh.sum() == pytest.approx(min(order.energy_kwh.sum() for order in orders))


def test_under_max_running_no_order_wins_by_leaving_load_unmet():
    plant = machines([Chiller("small", 500, [0, 200]), Chiller("large", 1000, [0, 900])])
    assert in_best_order(plant, hourly([900]), max_running=1).order == ("large",)


def test_the_controller_and_its_baselines_follow_the_same_rules():
    chillers = [PAIR[0] | {"priority": "last"}, PAIR[1]]
    result = summary(settings_of(3, chillers=chillers), hourly([800] * 3))
    assert result["energy_kwh"] == pytest.approx(3 * 720) == result["baseline_kwh"]
    result = summary(settings_of(3, control={"max_running": 2}), hourly([2000] * 3))
    assert result["unmet_cooling"] == pytest.approx(3 * 400)
    assert result["energy_kwh"] == pytest.approx(result["best_order_kwh"])


@pytest.mark.parametrize("most", [None, 1])
def test_twins_rotate_within_a_row_that_lasts_for_days(most):
    twins = [PAIR[0] | {"name": name} for name in "AB"]
    settings = settings_of(3, chillers=twins, control={"rotate_after_h": 12, "max_running": most})
    history = replace(hourly([320]), hold_s=np.array([96 * 3600.0]))
    run = study(settings, history, float).run
    assert abs(run.hours["A"] - run.hours["B"]) < 13
    assert run.unmet_cooling.sum() < 320 * 0.2


def test_a_short_dip_each_night_does_not_leave_target_on_too_few_chillers():
    twins = [{"name": name, "capacity": 400, "curve": [40, -40, 200, 80]} for name in "AB"]
    loads = np.tile([350, 350, 190] + [350] * 45, 7)
    history = replace(hourly(loads, hours=list(np.arange(336) / 2)), hold_s=np.full(336, 1800.0))
    target, none = (
        summary(settings_of(3, chillers=twins, control={"setpoint": way}), history)["energy_kwh"]
        for way in ("target", "none")
    )
    assert target < 1.03 * none


def test_on_a_large_plant_no_swap_of_neighbours_improves_the_order():
    plant, history = machines(made_up_plant("mixed", 12, seed=1)), hourly(1.5 * DAY)
    best = in_best_order(plant, history)
    order = sorted(plant, key=lambda machine: best.order.index(machine.name))
    for i in range(11):
        swapped = [*order[:i], order[i + 1], order[i], *order[i + 2 :]]
        assert in_order(swapped, history).energy_kwh.sum() >= best.energy_kwh.sum() - 1e-3


def test_the_report_is_self_contained_and_keeps_names_as_text(chillerd, tmp_path):
    config = write_config(tmp_path / "p.toml", tables_of(3, plant={"name": "<script>$x</script>"}))
    trend, page = tmp_path / "load.csv", tmp_path / "report.html"
    trend.write_text("Time,Load\n2024-07-01 00:00,900\n2024-07-01 01:00,1800\n")
    status, out, _ = chillerd("replay", config, trend, "--report", page, "--json")
    assert (status, json.loads(out)["hours"]) == (0, 2)
    html = page.read_text()
    assert "<script" not in html
    assert "&lt;script&gt;$x" in html
    assert chillerd("replay", config, trend, "--report", trend)[0] == 2
