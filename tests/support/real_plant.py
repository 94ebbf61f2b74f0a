"""Case 3 as a site would wire it, and a run of it with the referee watching."""

import math
from dataclasses import replace

from tests.support.instruments import INHIBIT, POINTS, commanded_by
from tests.support.plants import tables_of
from tests.support.referee import Referee

METERED = [
    chiller | {"power": {"table": "input", "address": 60 + 2 * number, "type": "float32"}}
    for number, chiller in enumerate(tables_of(3)["chillers"])
]


def wired(way="target", *, chillers=({}, {}, {}), without=(), **control):
    """Keywords for the `plant` fixture. `chillers` has the keys that each chiller changes."""
    tables = tables_of(3, points=POINTS | INHIBIT, control=control)
    tables["chillers"] = [chiller | own for chiller, own in zip(METERED, chillers, strict=False)]
    tables = commanded_by(way, tables)
    return {key: tables[key] for key in ("points", "control", "chillers")} | {"without": without}


def settled(plant, **changes):
    rig = plant(settle=False, **changes)
    settle_quickly(rig)
    return rig


def settle_quickly(rig):
    """Runs it for over an hour in few cycles, under a BAS that is patient meanwhile."""
    bas, interval_s = rig.sim.bas, rig.settings.control.interval_s
    timeout_s, bas.heartbeat_timeout_s = bas.heartbeat_timeout_s, math.inf
    while rig.sim.now < 65 * 60:
        rig.control()
        rig.sim.advance(max(240, interval_s))
    rig.run()
    bas.heartbeat_timeout_s = timeout_s
    rig.forget()


def give_habits(rig, *names, **habits):
    for name in names or rig.sim.chillers:
        chiller = rig.sim.chillers[name]
        chiller.habits = replace(chiller.habits, **habits)


def watch(rig, minutes, load=None, paused=()):
    """Runs the plant under the referee. Returns the supply's excess after each cycle."""
    referee = vars(rig).setdefault("referee", Referee(rig.sim, rig.settings))
    interval_s, excesses_k = rig.settings.control.interval_s, []
    rig.sim.load = rig.sim.load if load is None else load
    for _ in range(round(60 * minutes / interval_s)):
        rig.sim.publish()
        with referee.watching(paused, unreadable=rig.wire.unreadable(rig.sim.chillers)):
            rig.control()
        assert "fallback" not in rig.alarms, rig.cycle.status["alarms"]
        rig.sim.advance(interval_s)
        excesses_k.append(rig.sim.loop.supply_c - rig.sim.setpoint_c)
    return excesses_k


def moves(rig):
    """The service's starts and stops so far, as `+CH-1 capacity`."""
    signs = {"start": "+", "stop": "-"}
    return [
        f"{signs[e['event']]}{e['chiller']} {e['reason']}"
        for e in rig.events
        if e["event"] in signs and e["reason"] != "found"
    ]


def raised(rig):
    return {e["alarm"] for e in rig.logged("alarm_raised")}
