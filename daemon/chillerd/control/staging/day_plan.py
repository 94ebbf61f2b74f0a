"""Which chillers to run now, for the least cost of energy and starts over the day that is foreseen.

Every set of the chillers at stake is priced at each step of the forecast, and the cheapest way on
from each is found backward from the day's end. Only the first move of it is ever made.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from chillerd.control.chiller_status import ChillerStatus, names
from chillerd.control.optimizer import SLACK, Optimizer
from chillerd.control.sensing.forecast import SLOT_S, SLOTS_A_DAY, next_day
from chillerd.control.staging.required_capacity import Need
from chillerd.control.staging.site_rules import has_rules, rule_against
from chillerd.control.state import HOUR_S, Forecast
from chillerd.plant.chiller import kw_per_output, most_kw
from chillerd.solver.model import Floats, States

_UNFORCED_MARKUP = 2  # a start that the load does not force is certain, and its saving is not
_TRUSTED_S = 6 * HOUR_S  # a cost that is forecast this far ahead gets a third of the weight
_NOISE_SPREADS = 3  # a planned set must have room for this many times the load's noise
_MOST_ROOM = 0.045  # but for no more than this share of the load
_MOST_AT_STAKE = 5  # the most chillers that a plan may change, which make 32 sets

# The slots at which the steps begin. What is far off counts for little, and is looked at coarsely.
_STEPS = np.array([0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 28, 32, 40, 48, 60, 72, 84])
_STEP_S = np.diff(_STEPS, append=SLOTS_A_DAY) * SLOT_S
_SOON = (_STEPS >= 2) & (_STEPS < 8)  # when a load that has outgrown a stage is still rising


@dataclass(frozen=True, slots=True)
class DayPlan:
    need: Need
    forecast: Forecast
    optimizer: Optimizer
    forced_to: float = 0.0
    """Where a start is needed now: a load that is expected soon, even if the forecast has less."""
    waited_s: float = 0.0
    """How long a saving has been passed up. The future is trusted for at least as long."""

    def ranked(self, best_now: frozenset[str]) -> Iterator[list[ChillerStatus]]:
        """The present set, and those that need, rules and timers allow; the cheapest first."""
        sets = self._sets(best_now)
        cost = self._cost_kws(sets, self._power_kw(sets)).round(3)  # so that twins tie
        for row in np.argsort(cost, kind="stable"):
            chosen = [s for s, runs in zip(self._group, sets[row], strict=True) if runs]
            if row == 0 or (np.isfinite(cost[row]) and self._will_do(chosen, best_now)):
                yield chosen

    def _will_do(self, chosen: list[ChillerStatus], best_now: frozenset[str]) -> bool:
        return not (
            self.need.lacking(chosen) or rule_against(self.need.fleet, names(chosen), best_now)
        )

    @property
    def _group(self) -> tuple[ChillerStatus, ...]:
        return self.need.fleet.on + self.need.fleet.spare

    def _sets(self, best_now: frozenset[str]) -> States:
        """The present set comes first, and those that follow `best_now` before their equals.

        At stake are the chillers that `best_now` changes, in lots if they are many, and then
        those that are next in line to start or stop.
        """
        fleet, group = self.need.fleet, self._group
        changing = names(fleet.on) ^ best_now
        most = _MOST_AT_STAKE if len(changing) <= _MOST_AT_STAKE else _MOST_AT_STAKE // 2
        sides = ([s for s in side if s.name in changing] for side in (fleet.on, fleet.spare))
        lots = [names(side[n::most]) for side in sides for n in range(min(len(side), most))]
        in_line = zip_longest(_by_merit(fleet.spare), _by_merit(fleet.on)[::-1])
        lots += [names([s]) for pair in in_line for s in pair if s and s.name not in changing]

        members = np.array([[s.name in lot for s in group] for lot in lots[:_MOST_AT_STAKE]])
        moved = (np.arange(2 ** len(members))[:, None] >> np.arange(len(members)) & 1) > 0
        sets: States = (moved @ members) ^ np.array([s.record.is_on for s in group])
        return sets

    def _power_kw(self, sets: States) -> Floats:
        """Of each set at each step. It is infinite where the set could not be run."""
        loads = np.maximum(next_day(self.forecast)[_STEPS], _SOON * self.forced_to)
        usable = self._usable(sets, loads)
        ends = [loads.min(), loads.max()]
        ours = np.interp(loads, ends, [self.need.fleet.our_load(load) for load in ends])
        steps, rows = usable.nonzero()
        power_kw = np.full(usable.shape, np.inf)
        power_kw[usable] = self.optimizer.estimate(self._group, sets[rows], ours[steps])
        return power_kw

    def _usable(self, sets: States, loads: Floats) -> States:
        """Whether, at each step, a set is within the timers and has room for the load's noise."""
        need, group = self.need, self._group
        room = min(_NOISE_SPREADS * self.forecast.noise, _MOST_ROOM)
        peaks = loads * (1 + room * np.where(_STEPS, 1, 0.5))  # the present load is known best
        levels = [loads.min(), loads[0], peaks.max()]
        needs = [need.at(level) for level in levels]

        waits_s = ((sets != sets[0]) * [s.wait_s for s in group]).max(axis=1)
        usable: States = waits_s <= _STEPS[:, None] * SLOT_S
        usable &= sets.sum(axis=1) >= min(need.min_running, len(need.fleet.on))
        if ruled := has_rules(need.fleet):
            usable = _fewest(usable, np.maximum(sets.sum(axis=1) - need.fleet.places, 0))
            usable = _fewest(usable, (~sets @ [1.0 * s.runs_first for s in group]) * sets.any(1))
        for each, needed in (
            ([s.chiller.max_output for s in group], [then.safe_capacity for then in needs]),
            ([s.flow for s in group], [then.min_flow for then in needs]),
        ):
            offered = usable * (sets @ each)
            # A need that is beyond every set is met by the greatest.
            least = np.minimum(np.interp(peaks, levels, needed), offered.max(axis=1))
            usable &= offered >= least[:, None] * (1 - SLACK)
        if ruled:
            usable = _fewest(usable, sets @ [1.0 * s.runs_last for s in group])
        usable[0, 0] = True
        return usable

    def _cost_kws(self, sets: States, power_kw: Floats) -> Floats:
        """Of the day, if it begins with a move to each set."""
        each = self.need.policy.start_cost_s * np.array([most_kw(s.chiller) for s in self._group])
        into = (sets * each) @ ~sets.T  # a row's set, from a column's
        energy_kws = power_kw * _STEP_S[:, None]
        kept = np.exp(-_STEP_S / max(_TRUSTED_S, self.waited_s))
        # A plan must not count on a change that will be refused for saving too little.
        enough_kw = power_kw * max(1 - self.need.policy.min_saving, SLACK)
        moves = into * np.where(np.isfinite(power_kw), _UNFORCED_MARKUP, 1.0)[:, None, :]
        moves[power_kw[:, :, None] > enough_kw[:, None, :]] = np.inf

        later = np.zeros(len(sets))
        for step in range(len(_STEPS) - 1, 0, -1):
            staying = energy_kws[step] + later
            moving = (moves[step] + staying[:, None]).min(axis=0)
            later = kept[step - 1] * np.minimum(staying, moving)
        markup = 1 if self.forced_to else _UNFORCED_MARKUP
        cost: Floats = markup * into[:, 0] + energy_kws[0] + later
        return cost


def _fewest(usable: States, breaches: Floats) -> States:
    """At each step, the usable sets that depart least from a rule."""
    least = np.where(usable, breaches, np.inf).min(axis=1, keepdims=True)
    kept: States = usable & (breaches <= least)
    return kept


def _by_merit(group: Sequence[ChillerStatus]) -> list[ChillerStatus]:
    return sorted(group, key=lambda s: kw_per_output(s.chiller))
