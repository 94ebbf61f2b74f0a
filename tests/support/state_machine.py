"""A state machine of all that can happen to a plant, with the referee watching each cycle."""

import contextlib
import copy
import json
import math
import os
import tempfile
import traceback
from collections import Counter
from pathlib import Path
from typing import ClassVar
from unittest import mock

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from structlog.testing import capture_logs

from chillerd.control.policy import SetpointType
from chillerd.settings import Role, Settings, bindings
from tests.support.bad_samples import misreading
from tests.support.instruments import CONDITION, INHIBIT, INSTRUMENTED, POINTS, WATER, commanded_by
from tests.support.plants import HANDSHAKE, tables_of
from tests.support.real_plant import METERED
from tests.support.referee import Referee
from tests.support.rig import KilledError, Rig

NAMES = st.sampled_from(["CH-1", "CH-2", "CH-3"])
CYCLES = st.integers(1, 25)
GLITCH_CYCLES = 3
PRIORITIES = st.sampled_from(["normal", "normal", "normal", "first", "last"])
HABITS = st.sampled_from(["trip-each-run", "soft-load", "run-on", "start-when-warm", "no-cooling"])
WEATHERED = [
    chiller
    | {
        "curves": [
            {"at": at, "curve": chiller["curve"], "max_plr": 1.48 - at / 50} for at in (24, 34)
        ]
    }
    for chiller in INSTRUMENTED["chillers"]
]
PLANTS = st.sampled_from(
    [
        {"case": 1},
        {"case": 1, "without": HANDSHAKE, "release": {"chillers": ["CH-1", "CH-2"]}},
        {"case": 2},
        {"case": 3},
        {"case": 3, "points": POINTS, "chillers": METERED},
        {"case": 3, "points": POINTS | WATER | CONDITION, "chillers": WEATHERED},
    ]
)
CONTROLS = st.fixed_dictionaries(
    {
        "leaving_span_k": st.sampled_from([1, 3]),
        "coldest_leaving_c": st.sampled_from([4, 6.5]),
        "min_on_s": st.sampled_from([120, 900]),
        "min_off_s": st.sampled_from([120, 900]),
        "max_starts_per_hour": st.sampled_from([1, 2, 4]),
        "start_gap_s": st.sampled_from([60, 200]),
        "stage_delay_s": st.sampled_from([0, 300]),
        "min_saving": st.sampled_from([0, 0.02]),
        "reserve": st.sampled_from([0, 0.05]),
        "min_running": st.sampled_from([1, 2]),
        "max_running": st.sampled_from([None, None, 2, 3]),
        "rotate_after_h": st.sampled_from([None, 1]),
    }
)


class PlantMachine(RuleBasedStateMachine):
    totals: ClassVar = Counter()
    ways: ClassVar = list(SetpointType)

    @initialize(
        data=st.data(), plant=PLANTS, control=CONTROLS, share=st.floats(0, 1), slow=st.booleans()
    )
    def build(self, data, plant, control, share, slow):
        tables = tables_of(**copy.deepcopy(plant), control=control)
        tables["points"] |= INHIBIT
        for chiller in tables["chillers"][:2]:
            chiller["priority"] = data.draw(PRIORITIES)
        tables = commanded_by(data.draw(st.sampled_from(self.ways)), tables)
        settings = Settings(**self.changed(tables, data))
        self.read_points = [b for b in bindings(settings) if b.role is not Role.HEARTBEAT]
        in_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        self.directory = tempfile.TemporaryDirectory(dir=in_memory)
        self.rig = Rig(settings, Path(self.directory.name), share * settings.capacity)
        self.rig.wire.slow = slow
        self.referee = Referee(self.rig.sim, settings)
        self.paused = set()
        self.built()
        self._run(1)

    def changed(self, tables, data):
        return tables

    def built(self):
        """Called before the first cycle."""

    def ran(self, *, sound):
        """Called after each. `sound`: every point could be read and written, if slowly."""

    def teardown(self):
        if hasattr(self, "rig"):
            self.totals.update(starts=self.referee.starts, stops=self.referee.stops)
            self.directory.cleanup()

    @rule(share=st.floats(0, 1.1), cycles=CYCLES)
    def load_changes(self, share, cycles):
        self.rig.sim.load = share * self.rig.settings.capacity
        self._run(cycles)

    @rule(shares=st.lists(st.floats(0.1, 0.9), min_size=2, max_size=6), cycles=st.integers(1, 8))
    def load_swings(self, shares, cycles):
        for share in shares:
            self.load_changes(share, cycles)

    @rule(name=NAMES, what=st.sampled_from(["trip", "stall", "local", "isolate"]), cycles=CYCLES)
    def chiller_fails(self, name, what, cycles):
        self.rig.inject(f"{what}:{name}")
        self._run(cycles)

    @rule(name=NAMES, habit=HABITS, share=st.floats(0, 1), cycles=CYCLES)
    def chiller_gets_a_habit(self, name, habit, share, cycles):
        self.rig.inject(f"{habit}:{name}")
        self.load_changes(share, cycles)

    @rule(share=st.floats(0, 1.1), cycles=CYCLES, lost=st.none() | NAMES)
    def demand_is_limited(self, share, cycles, lost):
        self.rig.inject("limit-demand")
        self.load_changes(share, cycles)
        if lost:
            self.chiller_fails(lost, "trip", cycles)
        self.rig.inject("free-demand")

    @rule(name=NAMES, cycles=CYCLES)
    def chiller_is_reset(self, name, cycles):
        self.rig.inject(f"reset:{name}")
        self._run(cycles)

    @rule(
        trouble=st.sampled_from(
            [("fail-sensor", "mend-sensor"), ("withdraw-permit", "give-permit")]
        ),
        cycles=CYCLES,
    )
    def plant_has_trouble(self, trouble, cycles):
        self.rig.inject(trouble[0])
        self._run(cycles)
        self.rig.inject(trouble[1])

    @rule()
    def gateway_reboots(self):
        self.rig.inject("reboot")
        self._run(2)

    @rule(
        how=st.sampled_from(["dead", "refused", "ignored", "unacknowledged"]),
        where=st.sampled_from(
            [
                ".",
                ".plr",
                ".enable",
                "CH-1",
                "CH-2.plr",
                ".leaving_setpoint",
                "CH-3.enable",
                "points.",
            ]
        ),
        share=st.floats(0, 1),
        cycles=CYCLES,
    )
    def wire_fails(self, how, where, share, cycles):
        getattr(self.rig.wire, how).add(where)
        self.load_changes(share, cycles)
        getattr(self.rig.wire, how).clear()

    @rule(writes=st.integers(0, 4), share=st.floats(0, 1))
    def writing_breaks_halfway(self, writes, share):
        self.rig.wire.breaks_after = len(self.rig.wire.writes) + writes
        self.load_changes(share, 1)
        self.rig.wire.breaks_after = None

    @rule(
        writes=st.integers(0, 4),
        share=st.floats(0, 1),
        down_s=st.integers(0, 400),
        reboot=st.booleans(),
    )
    def service_is_killed(self, writes, share, down_s, reboot):
        self.rig.wire.kills_after = len(self.rig.wire.writes) + writes
        with contextlib.suppress(KilledError):
            self.load_changes(share, 2)
        self.rig.wire.kills_after = None
        self._restart(down_s=down_s + 1, reboot=reboot)
        self._run(1)

    @rule(step_s=st.sampled_from([-86400, -3600, 3600, 3e7]), cycles=CYCLES)
    def wall_clock_steps(self, step_s, cycles):
        with mock.patch("time.time", return_value=1.8e9 + step_s):
            self._restart()
            self._run(cycles)

    @rule(name=NAMES, cycles=CYCLES)
    def operator_toggles_a_chiller(self, name, cycles):
        self.paused ^= {name}
        with capture_logs():
            self.rig.cycle.set_paused(name in self.paused, name)
        self._run(cycles)

    @rule(data=st.data(), count=st.integers(1, 3))
    def readings_glitch(self, data, count):
        """A fault and a first reading are confirmed within the cycle; the rest, by the next."""
        for _ in range(count):
            binding = data.draw(st.sampled_from(self.read_points))
            wrong = {binding.key: data.draw(self._wrong_values(binding))}
            restart = data.draw(st.sampled_from([False, False, False, True]))
            if restart:
                self._restart()
            at_once = restart or binding.role in (Role.FAULT, Role.DEHUMIDIFY)
            polls = 1 if at_once else data.draw(st.sampled_from([1, math.inf]))

            anyway = in_a_twin(lambda: self._run(GLITCH_CYCLES + 2))
            with misreading(self.rig, wrong, polls=polls):
                moves = self._run(1, misread=binding.chiller or binding.key)
            moves |= self._run(GLITCH_CYCLES - 1)
            assert moves <= anyway, f"{wrong} led to {moves - anyway}"
            self.totals["glitches"] += 1

    def _wrong_values(self, binding):
        true = self.rig.sim.get(*binding.name)
        if binding.point.flag:
            return st.sampled_from([not true, not true, None])
        near = [(true or 1) * factor for factor in (0.5, 0.9, 1.02, 1.1, 2)]
        return st.sampled_from([None, 0, -1, 0.95 * self.rig.settings.capacity, 1e7, *near])

    def _restart(self, **how):
        self.rig.restart(**how)
        self.referee.forget_glimpses()

    def _run(self, cycles, misread=None):
        """Returns the kinds of move that the service made."""
        rig, wire, moves = self.rig, self.rig.wire, set()
        for _ in range(cycles):
            rig.sim.publish()
            faulty = wire.dead or wire.refused or wire.ignored or wire.unacknowledged
            broken = wire.breaks_after is not None or wire.kills_after is not None
            with self.referee.watching(
                self.paused,
                keeps_writes=not wire.ignored,
                sound=not (wire.slow or faulty or broken or misread),
                unreadable=wire.unreadable(rig.sim.chillers) | {misread},
            ):
                rig.control()
            moves |= self.referee.moves
            self.ran(sound=not (faulty or broken or misread))
            assert "fallback" not in rig.alarms, rig.cycle.status["alarms"]
            self.totals.update(["cycles", rig.last["mode"], rig.settings.control.setpoint])
            rig.events.clear()
            rig.sim.advance(60)
        return moves


def in_a_twin(work):
    """What `work` returns in a copy of this process, which leaves this one's plant untouched."""
    reader, writer = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            os.write(writer, json.dumps(sorted(work())).encode())
        except BaseException:
            os.write(writer, json.dumps(traceback.format_exc()[-4000:]).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        answer = json.load(pipe)
    os.waitpid(pid, 0)
    assert isinstance(answer, list), answer
    return set(answer)
