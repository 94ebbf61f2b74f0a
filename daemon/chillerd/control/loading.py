"""What each chiller that is on is sent, once this cycle's starts and stops are made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.command_modes import command_mode
from chillerd.control.command_modes.base import Commands, Group, LoadRequest
from chillerd.control.commands import Change, Command
from chillerd.control.optimizer import SLACK, Optimizer
from chillerd.control.policy import Policy
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.state import Phase
from chillerd.plant.chiller import Loading
from chillerd.plant.sharing import share_by_flow
from chillerd.solver.problem import Solution

LEAP = 0.2
"""The furthest that a PLR moves in one cycle for next to no saving."""
_LEAP_SHARE_OF_MIN_SAVING = 0.1  # a longer move must save this share of min_saving


@dataclass(frozen=True, slots=True)
class ChillerSetpoints:
    commands: Commands
    retuned: bool
    """They are not the ones that stood."""
    trim: float
    """How much more than the load the chillers are asked to make, to hold the water."""


def setpoints(
    fleet: Fleet,
    changes: Sequence[Change],
    request: LoadRequest,
    tuned_s_ago: float,
    policy: Policy,
    optimizer: Optimizer,
) -> ChillerSetpoints:
    starting = {change.chiller for change in changes if change.start}
    stopping = {change.chiller for change in changes if not change.start}
    on = [s for s in fleet.on + fleet.retiring if s.name not in stopping]
    on += [s for s in fleet.spare if s.name in starting]
    proven = [s for s in on if _proven(s, policy)]
    unproven = [s for s in on if not _proven(s, policy)]

    mode = fleet.command_mode
    output = min(mode.output(proven, request), max(capacity(on), request.load))
    best = partial(_without_a_leap, policy=policy, optimizer=optimizer)
    if not unproven and any(s.record.loading_up for s in on):
        unproven, plr = on, share_by_flow([s.chiller for s in on], [s.flow for s in on], output)
    else:
        plr = mode.best_plr(on, unproven, output, best, optimizer.share)
    # Until all have proven, none is held back: it would pass warm water, or leave the load short.
    fresh = mode.commands(on, plr, replace(request, shift_backoff=1.0) if unproven else request)

    standing = {s.name: _like(fresh[s.name], s) for s in on}
    stand = all(mode.accepts(s, standing[s.name], request) for s in on) and (
        all(_within_deadband(s, fresh[s.name], policy) for s in on)
        or (
            tuned_s_ago < policy.min_write_gap_s
            and not changes
            and mode.still_serve(on, standing, request)
        )
    )
    commands = (standing if stand else fresh) | _probes(fleet, request, policy)
    return ChillerSetpoints(commands, not stand, output - request.load)


def present_loading(group: Group, load: float, policy: Policy) -> dict[str, float]:
    """What `group` makes of `load` under the commands that it has."""
    last = {s.name: Command(plr=s.record.plr, leaving_c=s.record.leaving_c) for s in group}
    return command_mode(policy).loading(group, last, load)


def expected_loading(fleet: Fleet, commands: Commands, load: float) -> dict[str, float]:
    """The PLR that each running chiller is expected to make, once it has been sent `commands`."""
    unmanaged = fleet.unmanaged_plr(load)
    ours = [s for s in fleet.all if s.name in commands and s.name not in unmanaged]
    return fleet.command_mode.loading(ours, commands, fleet.our_load(load)) | unmanaged


def unmet_load(fleet: Fleet, loading: Loading, load: float) -> float:
    """The part of `load` that the chillers in `loading` could not make even at full load."""
    ours = (s for s in fleet.on + fleet.retiring + fleet.spare if s.name in loading)
    unmet = fleet.our_load(load) - capacity(s for s in ours if not s.record.trip)
    return unmet if unmet > SLACK * load else 0.0


def _proven(status: ChillerStatus, policy: Policy) -> bool:
    needs_no_proof = policy.prove_s == 0 and status.reading.running is None
    return (status.record.phase is Phase.RUNNING or needs_no_proof) and not status.record.trip


def _without_a_leap(group: Group, load: float, policy: Policy, optimizer: Optimizer) -> Solution:
    """The best loading; or the best nearby, where a leap to the best would save next to nothing.

    Curves that are not convex give far-apart loadings of almost equal power, and a noisy load
    would otherwise swing chillers between their limits every cycle.
    """
    best, last = optimizer.share(group, load), present_loading(group, load, policy)
    if all(abs(best.plr[name] - plr) <= LEAP for name, plr in last.items()):
        return best
    nearby = tuple(s.chiller.between(last[s.name] - LEAP, last[s.name] + LEAP) for s in group)
    if not sum(c.min_output for c in nearby) <= load <= sum(c.max_output for c in nearby):
        return best
    sharing = optimizer.problem(group, load, must_run=names(group))
    near = optimizer.solve(replace(sharing, chillers=nearby))
    worthwhile_kw = _LEAP_SHARE_OF_MIN_SAVING * policy.min_saving * near.power_kw
    return best if near.power_kw - best.power_kw >= worthwhile_kw else near


def _like(command: Command, status: ChillerStatus) -> Command:
    """What the points that `command` writes were last sent."""
    return Command(
        plr=None if command.plr is None else status.record.plr,
        leaving_c=None if command.leaving_c is None else status.record.leaving_c,
    )


def _within_deadband(status: ChillerStatus, command: Command, policy: Policy) -> bool:
    record = status.record
    moved = 0.0 if command.plr is None else command.plr - record.plr
    if command.leaving_c is not None:
        moved_k = command.leaving_c - (record.leaving_c or 0.0)
        moved = moved_k * status.flow / status.chiller.capacity
    return abs(moved) <= policy.plr_deadband


def _probes(fleet: Fleet, request: LoadRequest, policy: Policy) -> dict[str, Command]:
    """A stuck chiller is still offered an even share, to find out when it takes writes again."""
    stuck = [s for s in fleet.fixed_output if s.stuck]
    if not stuck:
        return {}
    group = [*fleet.on, *stuck]
    theirs = fleet.unmanaged_plr(request.load)
    load = request.load + sum(s.chiller.capacity * theirs[s.name] for s in stuck)
    shares = share_by_flow([s.chiller for s in group], [s.flow for s in group], load)
    commands = fleet.command_mode.commands(group, shares, replace(request, shift_backoff=1.0))
    return {s.name: commands[s.name] for s in stuck}
