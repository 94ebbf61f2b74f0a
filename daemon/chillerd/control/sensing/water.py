"""What the chilled water says: its flow, its setpoint, and the trim that holds it there."""

from chillerd.control.policy import Policy
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load import since
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, State, Water
from chillerd.plant.sharing import mixed_c

_LONGEST_STEP_S = 240.0


def sense_water(
    state: State, snapshot: Snapshot, fleet: Fleet, now: float, policy: Policy
) -> Water:
    past, excess_k = state.water, snapshot.supply_excess_k
    trim = past.trim if state.in_charge else 0.0
    # A chiller that is starting passes warm water whatever it is sent.
    starting = any(s.record.phase is Phase.STARTING for s in fleet.on)
    if state.in_charge and fleet.on and past.at is not None and not starting:
        trim = policy.way.trimmed(trim, excess_k or 0.0, min(now - past.at, _LONGEST_STEP_S))
    cold = (excess_k or 0.0) < -policy.cold_supply_k * (1.0 if past.cold_since is None else 0.5)
    return Water(
        at=now,
        excess_k=excess_k,
        flow=snapshot.flow if (snapshot.flow or 0.0) > 0 else None,
        delivered=_delivered(snapshot),
        setpoint_c=_setpoint_c(past, snapshot, fleet),
        cold_since=since(past.cold_since, cold, now),
        trim=trim,
    )


def _delivered(snapshot: Snapshot) -> float | None:
    if snapshot.flow is None or snapshot.return_c is None or snapshot.supply_c is None:
        return snapshot.load
    return snapshot.flow * (snapshot.return_c - snapshot.supply_c)


def _setpoint_c(past: Water, snapshot: Snapshot, fleet: Fleet) -> float | None:
    """After a restart with the point dead, the leaving setpoints still mix to it."""
    for known_c in (snapshot.setpoint_c, past.setpoint_c):
        if known_c is not None:
            return known_c
    streams = [(s.flow, c) for s in fleet.on if (c := s.reading.leaving_setpoint_c) is not None]
    return mixed_c(streams) if streams and len(streams) == len(fleet.on) else None
