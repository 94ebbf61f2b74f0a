"""What the chilled water says: its flow, its setpoint, and how far it is from that."""

from chillerd.control.policy import Policy
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import since
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, State, Water
from chillerd.plant.sharing import mixed_c

_LONGEST_STEP_S = 240.0  # one reading of the water counts for no longer than this


def sense_water(
    state: State, snapshot: Snapshot, fleet: Fleet, now: float, policy: Policy
) -> Water:
    past, excess_k = state.water, snapshot.supply_excess_k
    ours = past if state.in_charge else Water()
    elapsed_s = 0.0 if ours.at is None else now - ours.at
    # A chiller that is starting passes warm water whatever it is sent.
    telling = fleet.on and not any(s.record.phase is Phase.STARTING for s in fleet.on)
    step_s = min(elapsed_s, _LONGEST_STEP_S) if telling else 0.0
    # Water that lags behind a rising reset is no colder than the plant was built for.
    below_k = (excess_k or 0.0) + _reset_k(snapshot, policy)
    cold = below_k < -policy.cold_supply_k * (1.0 if past.cold_since is None else 0.5)
    warm_k = excess_k if telling and excess_k and excess_k > fleet.command_mode.tolerated_k else 0.0
    return Water(
        at=now,
        excess_k=excess_k,
        flow=snapshot.flow if (snapshot.flow or 0.0) > 0 else None,
        delivered=_delivered(snapshot),
        setpoint_c=_setpoint_c(past, snapshot, fleet),
        cold_since=since(past.cold_since, cold, now),
        warmest_k=warm_k and max(past.warmest_k, warm_k),
        shift_backoff=fleet.command_mode.backed_off(ours.shift_backoff, excess_k or 0.0, step_s),
        trim=fleet.command_mode.trimmed(ours.trim, excess_k or 0.0, step_s, elapsed_s),
    )


def _reset_k(snapshot: Snapshot, policy: Policy) -> float:
    setpoint_c, reset = snapshot.supply_setpoint_c, policy.supply_reset
    return max(setpoint_c - reset.coldest_c, 0.0) if reset and setpoint_c is not None else 0.0


def _delivered(snapshot: Snapshot) -> float | None:
    if snapshot.flow is None or snapshot.return_c is None or snapshot.supply_c is None:
        return snapshot.load
    return snapshot.flow * (snapshot.return_c - snapshot.supply_c)


def _setpoint_c(past: Water, snapshot: Snapshot, fleet: Fleet) -> float | None:
    """After a restart with the point dead, the leaving setpoints still mix to it."""
    for known_c in (snapshot.supply_setpoint_c, past.setpoint_c):
        if known_c is not None:
            return known_c
    streams = [(s.flow, c) for s in fleet.on if (c := s.reading.leaving_setpoint_c) is not None]
    return mixed_c(streams) if streams and len(streams) == len(fleet.on) else None
