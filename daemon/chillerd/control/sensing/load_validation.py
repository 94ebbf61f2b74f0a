"""What to believe of the load and the water."""

import math
from dataclasses import dataclass, replace

from chillerd.control.command_modes import command_mode
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Sensing

_LOWEST = -0.02  # of the plant's capacity: a meter may dip just below zero at no flow
HIGHEST_METERED = 2.0  # of the plant's capacity: a meter that reads more is not credible
_HIGHEST_REQUIRED = 4.0  # the same for flow × (return - setpoint), which a warm loop inflates
_RECOVERED_SHARE = 0.25  # of warm_supply_k: warm water has recovered this near its setpoint


@dataclass(frozen=True, slots=True)
class Demand:
    """The load that a cycle works to. While blind, it is the last good one."""

    load: float
    """The average."""
    peak: float
    """The average, or the believed reading where that is higher."""
    raw: float | None
    """The latest reading, believed or not."""
    blind: Reason | None
    warm_for_s: float | None
    """How long the supply water has been warm; None while it is not."""
    easing: bool = False
    """It still counts as warm, but is no longer above warm_supply_k."""


def sense(
    past: Sensing,
    validated: Snapshot,
    read: Snapshot,
    now: float,
    policy: Policy,
    *,
    established: bool,
) -> tuple[Sensing, Demand]:
    """Blindness begins with what is `read`, since it moves nothing, and ends with a belief."""
    raw, credible = _reading(read, policy)
    latest, _ = _reading(validated, policy)
    # Any change shows that a meter is alive; but once it is frozen, only one that is believed.
    stale = 0 < policy.frozen_s <= now - past.unchanged_since
    shown = latest if stale and past.blind_since is not None else raw
    # A plant at rest rightly reads zero for as long as it rests.
    unchanged_since = past.unchanged_since if shown and shown == past.last_reading else now
    frozen = 0 < policy.frozen_s <= now - unchanged_since
    blind = _why_blind(read, raw, credible, frozen) or _why_blind(validated, latest, True, False)
    needs_reading = command_mode(policy).needs_setpoint and not policy.supply_reset
    if needs_reading and None in (
        read.supply_setpoint_c,
        validated.supply_setpoint_c,
    ):
        blind = blind or Reason.SETPOINT_MISSING

    samples, load, peak = past.samples, past.load, past.load
    if latest is not None and not blind:
        samples = _with_sample(samples, now, max(latest, 0.0), policy.load_average_s)
        load = _average(samples, now - policy.load_average_s)
        peak = max(load, latest)

    warm = _warm(past, validated.supply_excess_k, now, policy)
    blind_since = since(past.blind_since, blind is not None, now)
    sensing = Sensing(
        samples if established else (), load, shown, unchanged_since, blind_since, warm
    )
    if warm is None:
        return sensing, Demand(load, peak, raw, blind, None)
    return sensing, Demand(load, peak, raw, blind, warm[1] - warm[0], easing=warm[1] < now)


def credible_loads(snapshot: Snapshot, policy: Policy) -> Snapshot:
    """`snapshot`, with a load that cannot be true made unknown."""
    load = _if_credible(snapshot.load, HIGHEST_METERED, policy)
    required = _if_credible(snapshot.required_load, _HIGHEST_REQUIRED, policy)
    if load is snapshot.load and required is snapshot.required_load:
        return snapshot
    return replace(snapshot, load=load, required_load=required)


def catch_up(sensing: Sensing, demand: Demand, now: float) -> tuple[Sensing, Demand]:
    """Restart the average from the latest reading: a need for capacity does not wait for it."""
    if not sensing.samples:  # no reading has been borne out yet
        return sensing, demand
    if demand.peak <= demand.load:  # a restart would keep a load that has gone
        return sensing, demand
    return (
        replace(sensing, samples=((now, demand.peak),), load=demand.peak),
        replace(demand, load=demand.peak),
    )


def since(began: float | None, holds: bool, now: float) -> float | None:
    """When a condition that `holds` now began, given when it was known to have begun."""
    if not holds:
        return None
    return now if began is None else began


def _warm(
    past: Sensing, excess_k: float | None, now: float, policy: Policy
) -> tuple[float, float] | None:
    """The failsafe's hysteresis. It is bounded in time, for a sensor may sit a little high."""
    if excess_k is not None and excess_k > policy.warm_supply_k:
        began = (
            now - policy.confirm_s if past.samples else now
        )  # it was read before it was believed
        return past.warm[0] if past.warm else began, now
    recovered = excess_k is not None and excess_k <= _RECOVERED_SHARE * policy.warm_supply_k
    if past.warm is None or recovered or now - past.warm[1] >= policy.warm_supply_s:
        return None
    return past.warm


def _if_credible(load: float | None, highest: float, policy: Policy) -> float | None:
    return load if load is not None and _LOWEST <= load / policy.capacity <= highest else None


def _reading(snapshot: Snapshot, policy: Policy) -> tuple[float | None, bool]:
    """The best reading of the load, and whether it is credible."""
    sources = ((snapshot.required_load, _HIGHEST_REQUIRED), (snapshot.load, HIGHEST_METERED))
    incredible = None
    for load, highest in sources:
        if load is not None and math.isfinite(load):
            if _if_credible(load, highest, policy) is not None:
                return load, True
            incredible = load
    return incredible, False


def _why_blind(
    snapshot: Snapshot, raw: float | None, credible: bool, frozen: bool
) -> Reason | None:
    if not any(reading.known for reading in snapshot.chillers.values()):
        return Reason.PLANT_UNREADABLE
    if snapshot.permit is None:
        return Reason.PERMIT_UNKNOWN
    if raw is None:
        return Reason.LOAD_MISSING
    if not credible:
        return Reason.LOAD_NOT_CREDIBLE
    return Reason.LOAD_FROZEN if frozen else None


def _with_sample(
    samples: tuple[tuple[float, float], ...], now: float, load: float, window_s: float
) -> tuple[tuple[float, float], ...]:
    kept = [sample for sample in samples if now - sample[0] < window_s]
    if kept and kept[-1][1] == load:
        kept.pop()
    return (*kept, (now, load))


def _average(samples: tuple[tuple[float, float], ...], start: float) -> float:
    if len(samples) == 1:
        return samples[0][1]
    total, previous = 0.0, start
    for at, load in samples:
        total += load * (at - previous)
        previous = at
    return total / (previous - start)
