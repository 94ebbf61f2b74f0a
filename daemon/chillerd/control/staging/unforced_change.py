"""Changes that the load does not force. One that a site's rule calls for comes before a saving."""

from chillerd.control.chiller_status import names
from chillerd.control.commands import HeldChange
from chillerd.control.optimizer import running_in
from chillerd.control.reasons import Reason
from chillerd.control.staging.power_saving import for_a_saving
from chillerd.control.staging.rotation import due_rotation
from chillerd.control.staging.site_rules import has_rules, rule_against
from chillerd.control.staging.stage_options import StageOptions, Verdict
from chillerd.control.state import StageChange
from chillerd.solver.problem import Solution


def consider(options: StageOptions, staging: StageChange) -> Verdict:
    best = wanted = options.best()
    if blocked := options.blocked(wanted):
        best = options.best(may_start=False)
    staging, held = _for_a_rule(options, best, staging) or for_a_saving(options, best, staging)
    if staging.plan is not None or staging.called_since is not None:
        return staging, held
    if blocked and (options.gains(wanted, 0.0) or _rule_for(options, wanted)):
        return staging, options.held(wanted, blocked)
    return staging, held or _held_for_capacity(options) or _held_by_a_rule(options, wanted)


def _for_a_rule(options: StageOptions, best: Solution, staging: StageChange) -> Verdict | None:
    """Such a change need not save power. None if no rule calls for one."""
    uncalled, reason = StageChange(last_change=staging.last_change), _rule_for(options, best)
    if reason is None and (rotated := _rotated(options, best)):
        best, reason = rotated, Reason.ROTATION
    if reason is None or options.need.lacking(options.members(best)):
        return None
    if blocked := options.blocked(best):
        may_save = options.gains(options.best(may_start=False), 0.0)
        return None if may_save else (uncalled, options.held(best, blocked))
    urgent = any(s.runs_first and not s.record.is_on for s in options.changing(best))
    if not urgent and options.lacks_at(staging.last_change, best):
        return uncalled, options.held(best, Reason.HOVERING)
    called, held = options.called(best, staging, 0.0 if urgent else options.policy.stage_delay_s)
    return (called, held) if held else options.planned(best, reason)


def _rule_for(options: StageOptions, other: Solution) -> Reason | None:
    return rule_against(options.fleet, names(options.fleet.on), running_in(other))


def _rotated(options: StageOptions, best: Solution) -> Solution | None:
    """The rotation that is due, unless a saving is about to stop its old chiller anyway."""
    if (group := due_rotation(options.fleet, options.forecast, options.policy)) is None:
        return None
    leaving = names(options.fleet.on) - names(group)
    if not leaving & running_in(best) and options.gains(best, options.policy.min_saving):
        return None
    return options.share(group)


def _held_for_capacity(options: StageOptions) -> HeldChange | None:
    if options.need.kept_capacity <= options.need.min_capacity:
        return None
    bold = options.best(warily=False)
    reason = Reason.STAGE_UP_INHIBIT if options.fleet.inhibited else Reason.WARMED_BEFORE
    return options.held(bold, reason) if options.gains(bold, 0.0) else None


def _held_by_a_rule(options: StageOptions, best: Solution) -> HeldChange | None:
    if not has_rules(options.fleet):
        return None
    free = options.best(ruled=False)
    rule = rule_against(options.fleet, running_in(free), running_in(best))
    return options.held(free, rule) if rule and options.gains(free, 0.0) else None
