"""The service's own `decide`, cycle by cycle in simulated time, on a plant that obeys at once."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.load_history import LoadHistory, Values
from chillerd.control.commands import Setpoint
from chillerd.control.decide import decide
from chillerd.control.decision import Decision, settle
from chillerd.control.orders import Outcome
from chillerd.control.planner import Search
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.load import HIGHEST_METERED
from chillerd.control.shadow import as_if_obeyed
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import HOUR_S, Phase, Record, State
from chillerd.plant.chiller import Loading, total_output, total_power_kw
from chillerd.solver.problem import Problem, Solution

SHORTEST_INTERVAL_S = 10.0

_REMEMBERED_PROBLEMS = 16
_AT_REST = (Reason.OPTIMAL, Reason.MIN_SAVING, Reason.NO_SPARE)


@dataclass(frozen=True)
class Run:
    """The arrays have a value for each row of the history."""

    energy_kwh: Values
    unmet_cooling: Values
    running: Values
    """The mean number of chillers."""
    hours: dict[str, float]
    starts: dict[str, int]


def replay(
    history: LoadHistory,
    policy: Policy,
    search: Search,
    reporting: Collection[str],
    progress: Callable[[float], None],
    *,
    skip_rest: bool = True,
) -> Run:
    """`reporting` names the chillers with a `running` point: they prove in one cycle."""
    interval_s = max(policy.interval_s, SHORTEST_INTERVAL_S)
    policy = replace(
        policy, setpoint=Setpoint.TARGET, interval_s=interval_s, has_handshake=False, frozen_s=0
    )
    plant = _Plant(policy, _remembering(search), reporting)
    rows = len(history.load)
    conditions = np.full(rows, np.nan) if history.condition is None else history.condition
    run = Run(
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        dict.fromkeys(plant.starts, 0.0),
        plant.starts,
    )
    next_cycle = 0.0
    for row in range(rows):
        now, load = float(history.seconds[row]), float(history.load[row])
        end = now + float(history.hold_s[row])
        plant.present(load, None if math.isnan(conditions[row]) else float(conditions[row]))
        if next_cycle < now:  # after a gap
            next_cycle = now
        while now < end:
            if now >= next_cycle:
                at_rest = plant.cycle(now) and skip_rest
                # The row's last cycle is still run: the load average dates its samples from it.
                cycles = max(math.ceil((end - now) / interval_s) - 1, 1) if at_rest else 1
                next_cycle = now + cycles * interval_s
            until = min(next_cycle, end)
            plant.account(run, row, (until - now) / HOUR_S)
            now = until
        progress((row + 1) / rows)
    return replace(run, running=run.running * HOUR_S / history.hold_s)


class _Plant:
    def __init__(self, policy: Policy, search: Search, reporting: Collection[str]) -> None:
        self._policy, self._search = policy, search
        self.starts = {machine.name: 0 for machine in policy.machines}
        self._readings = {
            name: ChillerReading(running=False if name in reporting else None)
            for name in self.starts
        }
        self._state: State | None = None
        self._loading: Loading = {}

    def present(self, load: float, condition: float | None) -> None:
        self._load = load
        self._chillers = tuple(machine.at(condition) for machine in self._policy.machines)
        metered = min(load, HIGHEST_METERED * self._policy.capacity)  # the rest is simply unmet
        self._snapshot = Snapshot(self._readings, metered, condition=condition)

    def cycle(self, now: float) -> bool:
        """Returns whether the next cycle would decide just the same, at the same load."""
        state = self._state or self._already_running()
        snapshot = as_if_obeyed(self._snapshot, state)
        decision, state = decide(state, snapshot, now, self._policy, self._search)
        self._state = settle(state, decision, Outcome(), now, self._policy)
        for change in decision.changes:
            self.starts[change.chiller] += change.start
        unchanged = decision.loading == self._loading
        self._loading = decision.loading or {}
        return unchanged and len(state.sensing.samples) == 1 and _is_at_rest(decision)

    def account(self, run: Run, row: int, hours: float) -> None:
        run.energy_kwh[row] += hours * total_power_kw(self._chillers, self._loading)
        run.unmet_cooling[row] += hours * max(
            self._load - total_output(self._chillers, self._loading), 0
        )
        run.running[row] += hours * len(self._loading)
        for name in self._loading:
            run.hours[name] += hours

    def _already_running(self) -> State:
        """A history begins in the middle of things, with the plant as the service would have it."""
        needed = self._policy.capacity_for(self._load)
        best = self._search(Problem(self._chillers, self._load, min_capacity=needed), ())
        running = {name: Record(Phase.RUNNING, plr=plr) for name, plr in best.plr.items() if plr}
        return State(running, in_charge=True)


def _is_at_rest(decision: Decision) -> bool:
    proving = any(s.record.phase is Phase.STARTING for s in decision.fleet.on)
    return decision.reason in _AT_REST and not proving


def _remembering(search: Search) -> Search:
    answers: dict[Problem, Solution] = {}

    def remembering(problem: Problem, warm: Sequence[Loading]) -> Solution:
        if (answer := answers.get(problem)) is None:
            if len(answers) >= _REMEMBERED_PROBLEMS:
                del answers[next(iter(answers))]
            answer = answers[problem] = search(problem, warm)
        return answer

    return remembering
