"""How chillerd would have shared out each row's load: by the service's own `decide`.

A year has too many cycles to replay for five ways of commanding. So the load moves in steps of half
an hour, and a long record is replayed on some of its days, from its lightest to its heaviest. A row
of any other day takes the loading of a replayed moment that had a like load and condition.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from chillerd.analysis.load_history import LoadHistory, Mask, Values
from chillerd.analysis.replay.run import replay
from chillerd.analysis.survey.measured import MeasuredPlant
from chillerd.control.policy import Policy, SetpointType
from chillerd.plant.chiller import Loading
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for, search_for
from chillerd.trends.timestamps import DAY_S, HOUR_S

STEP_S = 1800.0  # the replay gets the mean load of this long

# How many days are replayed: fewer for a large plant, so that a survey stays quick.
_MOST_DAYS, _FEWEST_DAYS, _MOST_CHILLER_DAYS = 42, 7, 252
_LOAD_CELLS, _CONDITION_CELLS = 200, 12  # of the grid in which rows count as alike
_LOAD_OVER_CONDITION = 15  # a hundredth of the loads is as far as this many of the conditions
_ALIKE = 6  # the nearest replayed steps, among which like rows take turns

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Schedule:
    """The steps to replay, and the moment from which each row of the record takes its loading."""

    steps: LoadHistory
    moment_of_row: Values
    """A step's index, and the fraction of it that has passed."""
    replayed: Mask
    """The rows that lie within those steps."""
    days: int


def schedule_for(record: MeasuredPlant) -> Schedule:
    peaks = np.zeros(len(record.days))
    np.maximum.at(peaks, record.day, record.load)
    most = np.clip(_MOST_CHILLER_DAYS // record.loads.shape[1], _FEWEST_DAYS, _MOST_DAYS)
    ranked = np.argsort(peaks, kind="stable")[-np.count_nonzero(peaks) :]
    chosen = np.unique(ranked[np.linspace(0, len(ranked) - 1, most).round().astype(int)])
    replayed = np.isin(record.day, chosen)

    # A row is cut into the steps that it spans, and a step has the mean of the rows in it.
    rows = np.flatnonzero(replayed)
    held_s = np.minimum(record.hours[rows] * HOUR_S, DAY_S)
    counts = np.maximum(np.round(held_s / STEP_S), 1).astype(int)
    firsts = np.cumsum(counts) - counts
    pieces = np.repeat(rows, counts)
    into_row = np.arange(len(pieces)) - np.repeat(firsts, counts)
    slots, step = np.unique(record.seconds[pieces] // STEP_S + into_row, return_inverse=True)
    weights = np.repeat(held_s / counts, counts)

    def mean(values: Values) -> Values:
        means: Values = np.bincount(step, values[pieces] * weights) / np.bincount(step, weights)
        return means

    steps = LoadHistory(
        seconds=(slots - slots[0]) * STEP_S,
        local=mean(record.local),
        hold_s=np.full(len(slots), STEP_S),
        load=mean(record.load),
        condition=None if record.condition is None else mean(record.condition),
        skipped=Counter(),
    )
    # A row stands for any moment within it, so a swap's few minutes count as often as they should.
    within = np.random.default_rng(0).random(len(record.load))
    moments = _alike(record, steps) + within
    at = (record.seconds[rows] + within[rows] * held_s) / STEP_S
    moments[rows] = np.searchsorted(slots, at, side="right") - 1 + at % 1
    return Schedule(steps, moments, replayed, len(chosen))


def dispatch(
    settings: Settings,
    way: SetpointType,
    record: MeasuredPlant,
    schedule: Schedule,
    progress: Callable[[float], None],
) -> Values:
    """Each chiller's load in each row. They add up to the record's, so no saving is warm water."""
    steps, names = schedule.steps, [chiller.name for chiller in settings.chillers]
    moments, loadings, elapsed = [], [], np.zeros(len(steps.load))

    def observe(step: int, hours: float, loading: Loading) -> None:
        moments.append(step + elapsed[step])
        loadings.append([loading.get(name, 0.0) for name in names])
        elapsed[step] += hours * HOUR_S / STEP_S

    policy = replace(policy_for(settings), setpoint=way)
    search, flow = search_for(settings, default_seed=0), _design_flow(policy, steps.load)
    replay(steps, policy, search, names, progress, observe=observe, flow=flow)
    in_force = np.searchsorted(moments, schedule.moment_of_row, side="right") - 1
    loads = (np.array(loadings) * [chiller.capacity for chiller in settings.chillers])[in_force]
    made = loads.sum(axis=1)
    loads[made > 0] *= (record.load[made > 0] / made[made > 0])[:, None]
    as_run = (made == 0) | over_max_running(settings, record)
    loads[as_run] = record.loads[as_run]
    result: Values = loads
    return result


def over_max_running(settings: Settings, record: MeasuredPlant) -> Mask:
    """The rows whose load needed more chillers than `max_running`. They are left as they ran.

    chillerd would have left some of that load unmet, which is no saving.
    """
    most = settings.control.max_running or len(settings.chillers)
    outputs = sorted((c.capacity * c.max_plr for c in settings.chillers), reverse=True)
    ran_more = (record.loads > 0).sum(axis=1) > most
    return np.asarray(ran_more & (record.load > sum(outputs[:most])))


def _design_flow(policy: Policy, load: Values) -> Values | None:
    """The building's, at the design rise. Where chillers' flows are known, it is a need."""
    flows = [machine.design_flow for machine in policy.machines if machine.design_flow]
    capacity = sum(machine.chiller.capacity for machine in policy.machines)
    return load * sum(flows) / capacity if flows else None


def _alike(record: MeasuredPlant, steps: LoadHistory) -> Indices:
    """For each row, one of the nearest steps. They take turns, as timers make them differ."""
    rows, among = (
        _places(record, record.load, record.condition),
        _places(record, steps.load, steps.condition),
    )
    grid = np.array([_LOAD_CELLS, _CONDITION_CELLS])
    cells, cell = np.unique((rows * grid).round() @ [1, 1j], return_inverse=True)
    nearest = []
    for middle in np.c_[cells.real, cells.imag] / grid:
        distance = np.hypot(*((among - middle) * [_LOAD_OVER_CONDITION, 1]).T)
        nearest.append(np.argsort(distance)[:_ALIKE])
    turns = np.random.default_rng(1).integers(len(nearest[0]), size=len(cell))
    chosen: Indices = np.array(nearest)[cell, turns]
    return chosen


def _places(record: MeasuredPlant, load: Values, condition: Values | None) -> Values:
    """Load and condition, each from 0 to 1 over the record's range."""
    across = np.zeros(len(load))
    if condition is not None and record.condition is not None:
        across = np.interp(condition, np.quantile(record.condition, [0.01, 0.99]), (0, 1))
    return np.column_stack([load / record.load.max(), across])
