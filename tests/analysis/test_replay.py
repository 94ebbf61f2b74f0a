import itertools
import json
from collections import Counter

import numpy as np
import pytest

from chillerd import solve
from chillerd.analysis.load_history import LoadHistory
from chillerd.analysis.pages.replay import render
from chillerd.analysis.replay.baselines import in_best_order, in_order
from chillerd.analysis.replay.run import replay
from chillerd.analysis.replay.study import study
from chillerd.control.policy import Machine
from chillerd.plant.chiller import total_power_kw
from chillerd.settings.policy import policy_for, search_for
from chillerd.solver.equal_plr import baseline
from tests.support.optimum import made_up_plant
from tests.support.plants import chillers_of, settings_of, tables_of, write_config

DAY = 3800 - 2400 * np.cos(np.arange(24) / 24 * 2 * np.pi)


def hourly(loads, hours=None, condition=None):
    seconds = 3600.0 * np.array(hours if hours else range(len(loads)))
    return LoadHistory(
        seconds, seconds, np.full(len(loads), 3600.0), np.array(loads, float), condition, Counter()
    )


def summary(settings, history):
    return study(settings, history, lambda _: None).summary()


def machines(chillers):
    return [Machine(chiller, 0, 0, 0) for chiller in chillers]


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


@pytest.mark.parametrize("reporting", [(), [f"CH-{n}" for n in range(1, 7)]])
def test_skipping_cycles_at_rest_changes_nothing(reporting):
    settings = settings_of(1)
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
    chillers, loads = made_up_plant("convex", 5, seed=1), [0, 50, *DAY]
    expected = [total_power_kw(chillers, baseline(chillers, load)) for load in loads]
    assert in_order(machines(chillers), hourly(loads)).energy_kwh == pytest.approx(expected)


def test_the_best_order_is_the_best_of_all_orders():
    plant, history = machines(chillers_of(1)[1:]), hourly(DAY)
    least = min(
        in_order(order, history).energy_kwh.sum() for order in itertools.permutations(plant)
    )
    assert in_best_order(plant, history).energy_kwh.sum() == pytest.approx(least)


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
    assert html.count('src="data:image/svg+xml') == html.count("src=") == 2
    assert "<script" not in html
    assert "&lt;script&gt;$x" in html
    assert chillerd("replay", config, trend, "--report", trend)[0] == 2
