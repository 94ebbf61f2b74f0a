"""Closed-loop figures for docs/validation.md: python -m tests.benchmarks.staging"""

import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from chillerd.analysis.load_history import LoadHistory
from chillerd.analysis.replay.run import replay
from chillerd.control.command_modes import command_mode
from chillerd.settings.to_policy import policy_for, search_for
from chillerd.simulator.physics import SETPOINT_C
from chillerd.solver.problem import Problem
from tests.support.plants import settings_of
from tests.support.real_plant import give_habits, moves, raised, watch, wired
from tests.support.rig import Rig


@contextmanager
def settled(settings, load):
    with tempfile.TemporaryDirectory() as directory:
        rig = Rig(settings, Path(directory), load)
        rig.run(minutes=65)
        rig.forget()
        yield rig


def doubling():
    for load in (1200, 1800, 2400, 3000, 3600):
        with settled(settings_of(1, control={"setpoint": "limit"}), load) as rig:
            excess_k = []
            for minute in range(1, 51):
                rig.run(load=load * min(1 + minute / 30, 2))
                excess_k.append(rig.sim.loop.supply_c - SETPOINT_C)
        print(
            f"{load} RT doubles: {max(excess_k):+.2f} K at worst, {excess_k[-1]:+.2f} K at the end"
        )


def incidents():
    """On Case 3 with power points and a handshake, at the default timers."""
    with settled(settings_of(3, **wired()), 1200) as rig:
        rig.inject("trip-each-run:CH-3")
        warm = sum(k > 1 for k in watch(rig, 12 * 60))
        trips = len(rig.logged("stop", reason="fault"))
        print(f"A trip in each run, for 12 hours: {trips} trips, {warm} minutes warm")
    for name, habits, load, minutes in (
        ("A swap to a chiller that soft-loads", {"soft_load_s": 900}, 700, 120),
        ("Compressors that wait for 2.8 K, for 6 hours", {"starts_above_k": 2.8}, 700, 360),
        ("60 RT, with a rest of 20 minutes, for 12 hours", {"anti_recycle_s": 1200}, 60, 720),
    ):
        with tempfile.TemporaryDirectory() as directory:
            rig = Rig(settings_of(3, **wired("none", min_off_s=1200)), Path(directory), load)
            give_habits(rig, **habits)
            warmest_k = max(watch(rig, minutes))
            print(f"{name}: {warmest_k:+.2f} K at worst, {moves(rig)}, {len(raised(rig))} alarms")
    with settled(settings_of(3, **wired()), 1200) as rig:
        rig.inject("no-cooling:CH-3")
        minutes = 0
        while not rig.logged("stop"):
            minutes += len(watch(rig, 1))
        print(f"A chiller that does not cool: {moves(rig)} within {minutes} minutes")


def boundaries(settings):
    """The loads at which the best set of chillers changes."""
    policy, search, before = policy_for(settings), search_for(settings), None
    chillers = tuple(machine.chiller for machine in policy.machines)
    for load in range(500, int(0.9 * settings.capacity), 10):
        best = search(
            Problem(chillers, load, min_capacity=command_mode(policy).capacity_for(load)), ()
        )
        if (running := set(best.best_states[0])) != before and before:
            yield load
        before = running


def wobbling():
    minutes = np.arange(1440)
    shapes = {
        "noise": np.random.default_rng(1).uniform(-1, 1, len(minutes)),
        "square, 2 h": np.where(minutes // 60 % 2, 1, -1),
        "sine, 6 h": np.sin(2 * np.pi * minutes / 360),
    }
    seconds, hold_s = 60.0 * minutes, np.full(len(minutes), 60.0)
    for case in (1, 2, 3):
        settings, days = settings_of(case), {}
        for load in boundaries(settings):
            for name, shape in shapes.items():
                day = LoadHistory(
                    seconds, seconds, hold_s, load * (1 + 0.03 * shape), None, Counter()
                )
                run = replay(day, policy_for(settings), search_for(settings), (), float)
                days[load, name] = sum(run.starts.values())
        worst = max(days, key=days.get)
        print(f"case {case}: {len(days)} days, at most {days[worst]} starts {worst}", flush=True)


if __name__ == "__main__":
    incidents()
    doubling()
    wobbling()
