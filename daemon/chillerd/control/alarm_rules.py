"""The alarms that follow from how the plant stands."""

from collections.abc import Iterator

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.decision import Decision
from chillerd.control.modes import surplus_has_lasted
from chillerd.control.optimizer import SLACK
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.back_off import REPEATED
from chillerd.control.sensing.recycling import WIDEST_SWING_K
from chillerd.control.state import State
from chillerd.plant.points import Role, point_key


def alarms(state: State, decision: Decision, now: float, policy: Policy) -> Iterator[Alarm]:
    demand = decision.demand
    least_unmet = SLACK if decision.fleet.on else policy.negligible_load
    if demand.blind:
        yield Alarm(AlarmKind.BLIND, detail=demand.blind.sentence)
    planned_gap = state.staging.stops_first and state.staging.reason is not Reason.CAPACITY
    if (decision.unmet_load or 0.0) >= least_unmet and not planned_gap:
        yield Alarm(AlarmKind.UNMET_LOAD, detail=decision.reason.sentence)
    if decision.reason is Reason.NOT_OBEYED:
        yield Alarm(AlarmKind.NOT_OBEYED)
    if surplus_has_lasted(state, now, policy):
        yield Alarm(AlarmKind.SURPLUS_LOAD)
    long_warm = demand.warm_for_s is not None and demand.warm_for_s >= policy.warm_supply_s
    if long_warm and not state.warm_water.pull_down:
        yield Alarm(AlarmKind.WARM_SUPPLY)
    cold_since = None if _cycles_by_itself(state, decision) else state.water.cold_since
    if cold_since is not None and now - cold_since >= policy.warm_supply_s:
        yield Alarm(AlarmKind.COLD_SUPPLY)
    if state.setpoint_check.follows:
        yield Alarm(AlarmKind.SETPOINT_FOLLOWS_US, point=point_key((Role.SUPPLY_SETPOINT, None)))
    yield from _of_chillers(decision)


def _cycles_by_itself(state: State, decision: Decision) -> bool:
    """Below its least output, a chiller that holds its own water cools it, and then recycles."""
    fleet = decision.fleet
    surplus = sum(s.chiller.min_output for s in fleet.on) - decision.demand.load
    within = (state.water.excess_k or 0.0) > -WIDEST_SWING_K
    return surplus > 0 and within and not fleet.command_mode.overcools(surplus)


def _of_chillers(decision: Decision) -> Iterator[Alarm]:
    for s in decision.fleet.all:
        if s.reading.fault:
            yield Alarm(AlarmKind.CHILLER_FAULT, s.name)
        if s.record.trip:
            yield Alarm(AlarmKind.CHILLER_TRIPPED, s.name, detail=s.record.trip.sentence)
        if s.backed_off and (trips := s.record.back_off.trips) >= REPEATED:
            yield Alarm(AlarmKind.REPEATED_TRIPS, s.name, detail=f"It has tripped {trips} times.")
        if not s.reading.known and decision.demand.blind is not Reason.PLANT_UNREADABLE:
            yield Alarm(AlarmKind.CHILLER_UNKNOWN, s.name)
