"""What to believe of the load and the water."""

import math
from dataclasses import dataclass, replace

from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Sensing

# The credible range of a load, in plant capacities. A meter may dip just below zero at no flow.
# Flow × (return - setpoint) rightly goes far beyond capacity while a warm loop is pulled down.
_LOWEST = -0.02
HIGHEST_METERED = 2.0
_HIGHEST_REQUIRED = 4.0


@dataclass(frozen=True, slots=True)
class Demand:
    """The load that a cycle works to. While blind, it is the last good one."""

    load: float
    """The average."""
    peak: float
    """The average, or the latest reading where that is higher."""
    raw: float | None
    blind: Reason | None
    warm_for_s: float | None
    """How long the supply water has been warm; None while it is not."""


def sense(past: Sensing, snapshot: Snapshot, now: float, policy: Policy) -> tuple[Sensing, Demand]:
    raw, credible = _reading(snapshot, policy)
    # A plant at rest rightly reads zero for as long as it rests.
    unchanged_since = past.unchanged_since if raw and raw == past.last_reading else now
    frozen = 0 < policy.frozen_s <= now - unchanged_since
    blind = _why_blind(snapshot, raw, credible, frozen)
    if policy.way.needs_setpoint and snapshot.setpoint_c is None:
        blind = blind or Reason.SETPOINT_MISSING

    samples, load, peak = past.samples, past.load, past.load
    if raw is not None and not blind:
        samples = _with_sample(samples, now, max(raw, 0.0), policy.load_average_s)
        load = _average(samples, now - policy.load_average_s)
        peak = max(load, raw)

    warm = (snapshot.supply_excess_k or 0.0) > policy.warm_supply_k
    warm_since = since(past.warm_since, warm, now)
    blind_since = since(past.blind_since, blind is not None, now)
    return (
        Sensing(samples, load, raw, unchanged_since, blind_since, warm_since),
        Demand(load, peak, raw, blind, None if warm_since is None else now - warm_since),
    )


def catch_up(sensing: Sensing, demand: Demand, now: float) -> tuple[Sensing, Demand]:
    """Restart the average from the latest reading: a need for capacity does not wait for it."""
    return (
        replace(sensing, samples=((now, demand.peak),), load=demand.peak),
        replace(demand, load=demand.peak),
    )


def since(began: float | None, holds: bool, now: float) -> float | None:
    """When a condition that `holds` now began, given when it was known to have begun."""
    if not holds:
        return None
    return now if began is None else began


def _reading(snapshot: Snapshot, policy: Policy) -> tuple[float | None, bool]:
    """The best reading of the load, and whether it is credible."""
    sources = ((snapshot.required_load, _HIGHEST_REQUIRED), (snapshot.load, HIGHEST_METERED))
    doubtful = None
    for load, highest in sources:
        if load is not None and math.isfinite(load):
            if _LOWEST <= load / policy.capacity <= highest:
                return load, True
            doubtful = load
    return doubtful, False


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
