"""The service's own `decide`, cycle by cycle in simulated time, on a plant that obeys at once.

The water in the history is that of whoever ran the plant then. So the service is shown its flow
and its setpoint, and no supply temperature: on paper, the water is never warm.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.load_history import LoadHistory, Values
from chillerd.control.command_modes import command_mode
from chillerd.control.command_modes.base import LoadRequest
from chillerd.control.commands import WriteOutcome
from chillerd.control.decide import decide
from chillerd.control.decision import Decision, settle
from chillerd.control.loading import LEAP, expected_loading
from chillerd.control.optimizer import Search
from chillerd.control.plant_as_advised import as_if_obeyed
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import classify
from chillerd.control.sensing.forecast import SLOT_S, update_forecast
from chillerd.control.sensing.load_validation import HIGHEST_METERED
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.staging.power_saving import HOVER_S, keep_last_change
from chillerd.control.staging.site_rules import within_rules
from chillerd.control.state import HOUR_S, ChillerRecord, Phase, State
from chillerd.plant.chiller import Loading, total_output, total_power_kw
from chillerd.solver.problem import Problem, Solution

SHORTEST_INTERVAL_S = 10.0

Observer = Callable[[int, float, Loading], None]
"""Told of each span: its row, its hours, and the PLRs that the plant really takes in it."""

_USUAL_SETPOINT_C = 6.7  # 44 °F, at which chillers are rated
_REMEMBERED_PROBLEMS = 16
_PART_MOVE = (0.95 * LEAP, 1.05 * LEAP)  # a step this long may be one of several
_AT_REST = (Reason.OPTIMAL, Reason.MIN_SAVING, Reason.NO_SPARE)
_RULES = (Reason.MAX_RUNNING, Reason.PRIORITY, Reason.ROTATION)  # these hold until the load moves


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
    flow: Values | None = None,
    observe: Observer | None = None,
    skip_rest: bool = True,
) -> Run:
    """`reporting` names the chillers with a `running` point: they prove in one cycle.

    `flow` is the building's in each row, as the load that warms it by one kelvin.
    """
    policy = _on_paper(policy, history)
    plant = _Plant(policy, _remembering(search), reporting, _setpoint_c(history))
    rows, interval_s = len(history.load), policy.interval_s
    hours = dict.fromkeys(plant.starts, 0.0)
    run = Run(np.zeros(rows), np.zeros(rows), np.zeros(rows), hours, plant.starts)
    next_cycle = 0.0
    for row in range(rows):
        now = float(history.seconds[row])
        end = now + float(history.hold_s[row])
        plant.present(float(history.load[row]), _known(history.condition, row), _known(flow, row))
        # A load average dates its samples from the row's last cycle, so that one is not skipped.
        wake_by = end - interval_s if policy.load_average_s else end
        next_cycle = max(next_cycle, now)  # after a gap
        while now < end:
            if now >= next_cycle:
                rest_s = min(plant.cycle(now), wake_by - now if skip_rest else 0.0)
                next_cycle = now + max(math.ceil(rest_s / interval_s), 1) * interval_s
            until = min(next_cycle, end)
            plant.account(run, row, (until - now) / HOUR_S)
            if observe:
                observe(row, (until - now) / HOUR_S, plant.loading)
            now = until
        progress((row + 1) / rows)
    return replace(run, running=run.running * HOUR_S / history.hold_s)


def _on_paper(policy: Policy, history: LoadHistory) -> Policy:
    """Bad rows are gone already. Rows as long as the load average are not averaged again."""
    finer = np.median(history.hold_s) < policy.load_average_s
    return replace(
        policy,
        interval_s=max(policy.interval_s, SHORTEST_INTERVAL_S),
        load_average_s=policy.load_average_s if finer else 0.0,
        has_handshake=False,
        command_chillers=True,
        condenser_reset=None,
        supply_reset=None,
        frozen_s=0,
        confirm_s=0,
    )


def _setpoint_c(history: LoadHistory) -> float:
    if history.supply_c is None or np.isnan(history.supply_c).all():
        return _USUAL_SETPOINT_C
    return float(np.nanmedian(history.supply_c))


def _known(column: Values | None, row: int) -> float | None:
    return None if column is None or math.isnan(column[row]) else float(column[row])


class _Plant:
    def __init__(
        self, policy: Policy, search: Search, reporting: Collection[str], setpoint_c: float
    ) -> None:
        self._policy, self._search, self._setpoint_c = policy, search, setpoint_c
        self.starts = {machine.name: 0 for machine in policy.machines}
        self._readings = {
            name: ChillerReading(running=False if name in reporting else None)
            for name in self.starts
        }
        self._state: State | None = None
        self._decision: Decision | None = None

    def present(self, load: float, condition: float | None, flow: float | None) -> None:
        self._load = load
        self._chillers = tuple(machine.at(condition) for machine in self._policy.machines)
        metered = min(load, HIGHEST_METERED * self._policy.capacity)  # the rest is simply unmet
        self._snapshot = Snapshot(
            self._readings,
            metered,
            supply_setpoint_c=self._setpoint_c,
            flow=flow,
            condition=condition,
        )

    def cycle(self, now: float) -> float:
        """Returns for how long later cycles would decide just the same, at the same readings."""
        state, before = self._state or self._already_running(), self.loading
        snapshot = as_if_obeyed(self._snapshot, state)
        decision, state = decide(state, snapshot, now, self._policy, self._search)
        self._state = state = settle(state, decision, WriteOutcome(), now, self._policy)
        self._decision = decision
        for change in decision.changes:
            self.starts[change.chiller] += change.start
        moves = (abs(plr - before.get(name, 0.0)) for name, plr in self.loading.items())
        if decision.changes or _PART_MOVE[0] < max(moves, default=0.0) < _PART_MOVE[1]:
            return 0.0
        if len(state.sensing.samples) > 1 or state.has_pending_readings:
            return 0.0
        return _rest_s(decision, state, now, self._policy)

    @property
    def loading(self) -> Loading:
        """What the chillers make of the present load, under their last commands."""
        decision = self._decision
        if decision is None or not decision.loading:
            return {}
        if decision.demand.load == self._load:
            return decision.loading
        commands = {name: decision.approved.orders.commands[name] for name in decision.loading}
        return expected_loading(decision.fleet, commands, self._load)

    def account(self, run: Run, row: int, hours: float) -> None:
        loading = self.loading
        run.energy_kwh[row] += hours * total_power_kw(self._chillers, loading)
        run.unmet_cooling[row] += hours * max(self._load - total_output(self._chillers, loading), 0)
        run.running[row] += hours * len(loading)
        for name in loading:
            run.hours[name] += hours

    def _already_running(self) -> State:
        """A history begins in the middle of things, with the plant as the service would have it."""
        policy, load = self._policy, self._load
        flow = (self._snapshot.flow or 0.0) if policy.knows_flows else 0.0
        problem = Problem(
            tuple(map(command_mode(policy).usable, policy.machines, self._chillers)),
            load,
            min_capacity=command_mode(policy).capacity_for(load),
            min_flow=flow * (1 + policy.reserve),
            flows=tuple(machine.flow for machine in policy.machines),
            band=command_mode(policy).band(LoadRequest(load, load, setpoint_c=self._setpoint_c)),
        )
        stopped = State(dict.fromkeys(self.starts, ChillerRecord()))
        fleet = classify(stopped, self._snapshot, 0.0, policy)
        best = self._search(within_rules(problem, fleet.all, fleet.places), ())
        running = {
            name: ChillerRecord(Phase.RUNNING, plr=plr) for name, plr in best.plr.items() if plr
        }
        return State(running, in_charge=True)


def _rest_s(decision: Decision, state: State, now: float, policy: Policy) -> float:
    """Until the first of the timers that run, in a cycle that has changed nothing."""
    waits = [
        (s.record.since or 0.0) + policy.prove_s - now if s.reading.running is None else 0.0
        for s in decision.fleet.on
        if s.record.phase is Phase.STARTING
    ]
    if decision.reason not in _AT_REST:
        waits += [s.wait_s for s in decision.fleet.all if s.wait_s]
        waits += [decision.fleet.gap_s] if decision.fleet.gap_s else []
        if (called_since := state.staging.called_since) is not None:
            delay_s = called_since + policy.stage_delay_s - now
            waits.append(delay_s if delay_s > 0 else _to_next_slot_s(now))
    if state.staging.last_change:
        waits += [state.staging.last_change.at + HOVER_S - now, _hovers_s(state, now)]
    if policy.rotate_after_h or decision.reason in _RULES:
        waits.append(_to_next_slot_s(now))
    if state.staging.stops_first or decision.fleet.stopping:
        waits.append(0.0)
    if policy.min_write_gap_s:
        waits.append(_to_next_slot_s(now))
        if state.tuned_at is not None and state.tuned_at + policy.min_write_gap_s > now:
            waits.append(state.tuned_at + policy.min_write_gap_s - now)
    return min(waits, default=math.inf if decision.reason in _AT_REST else 0.0)


def _hovers_s(state: State, now: float) -> float:
    """Until the slot whose forecast ends the hovering, looking no further than an hour."""
    forecast, wait_s = state.forecast, _to_next_slot_s(now)
    while wait_s < HOUR_S:
        forecast = update_forecast(forecast, forecast.load, now + wait_s)
        if not keep_last_change(state.staging, forecast.load, forecast, now + wait_s).last_change:
            break
        wait_s += SLOT_S
    return wait_s


def _to_next_slot_s(now: float) -> float:
    """The forecast of the load changes with each slot."""
    return SLOT_S - now % SLOT_S


def _remembering(search: Search) -> Search:
    answers: dict[Problem, Solution] = {}

    def remembering(problem: Problem, warm: Sequence[Loading]) -> Solution:
        if (answer := answers.get(problem)) is None:
            if len(answers) >= _REMEMBERED_PROBLEMS:
                del answers[next(iter(answers))]
            answer = answers[problem] = search(problem, warm)
        return answer

    return remembering
