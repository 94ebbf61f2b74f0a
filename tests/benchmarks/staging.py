"""Closed-loop figures for docs/safety.md: python -m tests.benchmarks.staging"""

import math
import random
import tempfile
from contextlib import contextmanager
from pathlib import Path

from chillerd.settings.policy import policy_for, search_for
from chillerd.simulator.physics import SETPOINT_C
from chillerd.solver.problem import Problem
from tests.support.plants import settings_of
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


def boundaries(settings):
    """The loads at which the best set of chillers changes."""
    policy, search, before = policy_for(settings), search_for(settings), None
    chillers = tuple(machine.chiller for machine in policy.machines)
    for load in range(500, int(0.9 * settings.capacity), 10):
        best = search(Problem(chillers, load, min_capacity=policy.capacity_for(load)), ())
        if (running := set(best.best_states[0])) != before and before:
            yield load
        before = running


def wobbling():
    rng = random.Random(1)
    shapes = {
        "noise": lambda _: rng.uniform(-1, 1),
        "square, 2 h": lambda minute: 1 if minute // 60 % 2 else -1,
        "sine, 6 h": lambda minute: math.sin(math.tau * minute / 360),
    }
    for case in (1, 2, 3):
        settings, starts = settings_of(case), {}
        for load in boundaries(settings):
            for name, shape in shapes.items():
                with settled(settings, load) as rig:
                    for minute in range(1440):
                        rig.run(load=load * (1 + 0.03 * shape(minute)))
                    starts[load, name] = len(rig.starts)
        worst = max(starts, key=starts.get)
        print(
            f"case {case}: {len(starts)} days; at most {starts[worst]} starts, at {worst}",
            flush=True,
        )


if __name__ == "__main__":
    doubling()
    wobbling()
