"""What the running chillers must offer: capacity for the load, and flow for the building's.

With a low delta-T the building draws more water than chillers of enough capacity pass. The rest
goes round them through the decoupler, and warms the supply. A plant may not know its flows, or its
chillers may be weaker than their nameplates; so the water's own verdict is remembered as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from chillerd.control.chiller_status import ChillerStatus, capacity, flow
from chillerd.control.commands import Change
from chillerd.control.optimizer import SLACK
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.state import HOUR_S, CapacityLimit, State, Water

_FALLEN = 0.9  # load or flow must fall to this share of where the water warmed, for a stop
_LUKEWARM = 0.5  # of warm_supply_k: a start with water this warm shows that chillers are weak
_GAINED = 0.5  # of warm_supply_k: unless the water had already been pulled down this far
_REMEMBERED_S = 24 * HOUR_S  # then fewer chillers are tried again
_DEMAND_LIMIT = 0.6  # of its capacity: under the inhibit, the BAS may hold a chiller to this
_NEEDS = (Reason.CAPACITY, Reason.FLOW, Reason.WARM_SUPPLY)


@dataclass(frozen=True, slots=True)
class Need:
    """Of the chillers under our command."""

    fleet: Fleet
    policy: Policy
    load: float
    flow: float | None
    capacity_limit: CapacityLimit | None

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        demand: Demand,
        water: Water,
        capacity_limit: CapacityLimit | None,
        policy: Policy,
    ) -> "Need":
        return cls(fleet, policy, demand.peak, water.flow, capacity_limit)

    def at(self, load: float) -> "Need":
        """The need at another load, with the same delta-T."""
        scaled = self.flow * load / self.load if self.flow and self.load else self.flow
        return Need(self.fleet, self.policy, load, scaled, self.capacity_limit)

    @property
    def min_capacity(self) -> float:
        return self.fleet.our_capacity_for(self.load)

    @property
    def plant_flow(self) -> float:
        """The building's flow, where that can be compared with the chillers'."""
        return (self.flow or 0.0) if self.policy.knows_flows else 0.0

    @property
    def min_flow(self) -> float:
        theirs = flow(self.fleet.local + self.fleet.fixed_output)
        return max(self.plant_flow * (1 + self.policy.reserve) - theirs, 0.0)

    @property
    def min_running(self) -> int:
        return max(self.policy.min_running - len(self.fleet.local + self.fleet.fixed_output), 0)

    @property
    def proven_capacity(self) -> float:
        """The least that the water is known to bear, at this load or this flow."""
        if (capacity_limit := self.capacity_limit) is None:
            return 0.0
        needed = self.load / capacity_limit.load
        if self.flow and capacity_limit.flow:
            needed = min(needed, self.flow / capacity_limit.flow)
        return needed - capacity(self.fleet.local + self.fleet.fixed_output)

    @property
    def kept_capacity(self) -> float:
        """The least to stage down to. Under the inhibit, a stop cannot be undone."""
        capped = self.min_capacity / _DEMAND_LIMIT if self.fleet.inhibited else 0.0
        return max(self.proven_capacity, capped)

    @property
    def safe_capacity(self) -> float:
        """Enough by the book, and by what the water has shown."""
        return max(self.min_capacity, self.kept_capacity)

    def lacking(self, group: Sequence[ChillerStatus]) -> Reason | None:
        if capacity(group) < self.min_capacity * (1 - SLACK):
            return Reason.CAPACITY
        return Reason.FLOW if flow(group) < self.min_flow * (1 - SLACK) else None

    def shortage(self) -> Reason | None:
        """What the chillers that have been started lack. A meter's noise starts no first one."""
        if not self.fleet.on and self.fleet.our_load(self.load) < self.policy.negligible_load:
            return None
        return self.lacking(self.fleet.on)


def learn(need: Need, state: State, changes: Sequence[Change], now: float) -> CapacityLimit | None:
    """What the water has shown that the running chillers can and cannot bear."""
    fleet, policy, capacity_limit = need.fleet, need.policy, need.capacity_limit
    water, forecast = state.water, state.forecast
    if capacity_limit and now - capacity_limit.learned_at >= _REMEMBERED_S:
        capacity_limit = None
    running = capacity(fleet.on + fleet.retiring + fleet.local + fleet.fixed_output)
    if water.excess_k is None or not (water.delivered and water.delivered > 0 and running):
        return capacity_limit
    load, per_flow = water.delivered / running, water.flow / running if water.flow else None

    if water.excess_k > _LUKEWARM * policy.warm_supply_k:
        relieved = any(change.start and change.reason in _NEEDS for change in changes)
        # Chillers that were pulling a warm loop down were making more than its load.
        gaining = water.warmest_k - water.excess_k > _GAINED * policy.warm_supply_k
        enough_on_paper = fleet.command_mode.capacity_for(load) < 1
        if relieved and enough_on_paper and not (gaining or state.warm_water.explained):
            return CapacityLimit(_FALLEN * load, per_flow and _FALLEN * per_flow, now)
        return capacity_limit

    changed_at = [s.record.since for s in fleet.all if s.record.since is not None]
    if capacity_limit is None or any(now - at < policy.warm_supply_s for at in changed_at):
        return capacity_limit
    # Water is slow to warm, so a load is borne only once it has lasted.
    lasted = min((need.load, *forecast.recent)) / need.load if need.load else 0.0
    if fleet.command_mode.capacity_for(lasted * load) >= 1:
        return None
    borne = lasted / fleet.command_mode.capacity_for(1.0)  # it may have been their very limit
    borne_flow = capacity_limit.flow and max(capacity_limit.flow, borne * (per_flow or 0.0))
    return replace(capacity_limit, load=max(capacity_limit.load, borne * load), flow=borne_flow)
