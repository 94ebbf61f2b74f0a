"""The PLR of each chiller that is on once this cycle's starts and stops are made."""

from collections.abc import Sequence

from chillerd.control.orders import Change
from chillerd.control.planner import SLACK, Planner
from chillerd.control.policy import Policy, Setpoint
from chillerd.control.sensing.fleet import Fleet, Standing, capacity
from chillerd.control.sensing.load import Demand
from chillerd.control.state import Phase
from chillerd.plant.chiller import Loading, total_output
from chillerd.solver.equal_plr import share_equally
from chillerd.solver.problem import Solution

# While the supply water is warm, targets rise by this share of the running capacity a minute,
# and by no more than four minutes' worth in one cycle.
_PULL_DOWN_PER_MINUTE = 0.05
_LONGEST_PULL_DOWN_STEP_S = 240.0

_LEAP = 0.2
_LEAP_SHARE_OF_MIN_SAVING = 0.1


def setpoints(
    fleet: Fleet, changes: Sequence[Change], demand: Demand, policy: Policy, planner: Planner
) -> dict[str, float]:
    """Proven chillers carry the load; one that is still starting gets only what they cannot."""
    starting = {change.chiller for change in changes if change.start}
    stopping = {change.chiller for change in changes if not change.start}
    on = [s for s in fleet.on + fleet.leaving if s.name not in stopping]
    on += [s for s in fleet.spare if s.name in starting]
    proven = [s for s in on if _proven(s, policy)]
    unproven = [s for s in on if not _proven(s, policy)]

    warm = demand.warm_for_s is not None
    load = fleet.our_load(demand.load)
    if warm and policy.setpoint is Setpoint.TARGET:
        load = min(max(load, _pulling_down(proven, policy)), capacity(on))
    carried = _without_a_leap(proven, load, policy, planner)
    rest = planner.share(unproven, carried.unmet_load)
    plr = {s.name: carried.plr[s.name] for s in proven}
    plr |= {s.name: rest.plr[s.name] for s in unproven}

    if policy.setpoint is Setpoint.LIMIT:
        allowed = fleet.our_load(demand.peak) * (1 + policy.limit_headroom)
        plr |= _opened(proven, plr, capacity(proven) if warm else allowed)
    if all(_within_deadband(s, plr[s.name], policy) for s in on):
        plr = {s.name: s.record.plr for s in on}
    return plr | _probes(fleet, demand)


def expected_loading(fleet: Fleet, plr: Loading, load: float, policy: Policy) -> dict[str, float]:
    """The PLR that each running chiller is expected to make, once it has been sent `plr`."""
    unmanaged = fleet.unmanaged_plr(load)
    if policy.setpoint is Setpoint.TARGET:
        return {**plr, **unmanaged}
    limited = [
        s.chiller.between(0, plr[s.name])
        for s in fleet.everyone
        if s.name in plr and s.name not in unmanaged
    ]
    return share_equally(limited, fleet.our_load(load)) | unmanaged


def unmet_load(fleet: Fleet, plr: Loading, load: float) -> float:
    """The part of `load` that the chillers in `plr` could not make even at full load."""
    ours = (s for s in fleet.on + fleet.leaving + fleet.spare if s.name in plr)
    unmet = fleet.our_load(load) - capacity(ours)
    return unmet if unmet > SLACK * load else 0.0


def _proven(standing: Standing, policy: Policy) -> bool:
    needs_no_proof = policy.prove_s == 0 and standing.reading.running is None
    return standing.record.phase is Phase.RUNNING or needs_no_proof


def _without_a_leap(
    group: Sequence[Standing], load: float, policy: Policy, planner: Planner
) -> Solution:
    """The best loading; or the best nearby, where a leap to the best would save next to nothing.

    Curves that are not convex give far-apart loadings of almost equal power, and a noisy load
    would otherwise swing chillers between their limits every cycle.
    """
    best = planner.share(group, load)
    if all(abs(best.plr[s.name] - s.record.plr) <= _LEAP for s in group):
        return best
    nearby = [s.chiller.between(s.record.plr - _LEAP, s.record.plr + _LEAP) for s in group]
    if not sum(c.min_output for c in nearby) <= load <= sum(c.max_output for c in nearby):
        return best
    near = planner.share_among(nearby, load)
    worthwhile_kw = _LEAP_SHARE_OF_MIN_SAVING * policy.min_saving * near.power_kw
    return best if near.power_kw - best.power_kw >= worthwhile_kw else near


def _pulling_down(group: Sequence[Standing], policy: Policy) -> float:
    step = _PULL_DOWN_PER_MINUTE * min(policy.interval_s, _LONGEST_PULL_DOWN_STEP_S) / 60
    return sum(s.chiller.capacity * s.record.plr for s in group) + step * capacity(group)


def _opened(group: Sequence[Standing], plr: Loading, total: float) -> dict[str, float]:
    """Limits raised until they add up to `total`, each by the same share of the room it has."""
    output = total_output((s.chiller for s in group), plr)
    room = capacity(group) - output
    if room <= 0 or total <= output:
        return {}
    closed = max(1 - (total - output) / room, 0.0)
    return {
        s.name: s.chiller.clamp(s.chiller.max_plr - closed * (s.chiller.max_plr - plr[s.name]))
        for s in group
    }


def _within_deadband(standing: Standing, plr: float, policy: Policy) -> bool:
    last = standing.record.plr
    return abs(plr - last) <= policy.plr_deadband and last == standing.chiller.clamp(last)


def _probes(fleet: Fleet, demand: Demand) -> dict[str, float]:
    """A stuck chiller is still offered an equal share, to find out when it takes writes again."""
    stuck = [s for s in fleet.pinned if s.stuck]
    if not stuck:
        return {}
    shares = share_equally([s.chiller for s in (*fleet.on, *stuck)], demand.load)
    return {s.name: shares[s.name] for s in stuck}
