"""Whether another choice of chillers pays well enough, and for long enough, to change to."""

from dataclasses import replace
from itertools import takewhile

from chillerd.control.chiller_status import names
from chillerd.control.optimizer import running_in
from chillerd.control.reasons import Reason
from chillerd.control.sensing.forecast import usual
from chillerd.control.staging.day_plan import DayPlan
from chillerd.control.staging.stage_options import StageOptions, Verdict
from chillerd.control.state import DayPlanCheck, Forecast, StageChange
from chillerd.solver.problem import Solution

# A load that hovers at a staging boundary would start and stop a chiller with every swing. So while
# the load stays near where the last change was made, the next change must pay at that load too.
HOVER_BAND = 0.07  # "near" is within this share of that load
HOVER_S = 24 * 3600.0  # the last change is forgotten after this long
_SOON_SLOTS = 8  # a load that on earlier days moved on within this many is not hovering
_SAME_LOAD = 0.02  # the day is planned again once the load has moved by this share


def keep_last_change(
    staging: StageChange, load: float, forecast: Forecast, now: float
) -> StageChange:
    """Forget the last change once the load leaves it, or usually would soon; or after a day."""
    if (last_change := staging.last_change) is None:
        return staging
    band, later = HOVER_BAND * last_change.load, usual(forecast, _SOON_SLOTS)
    leaving = later is not None and abs(later - last_change.load) > 2 * band
    hovering = (
        abs(load - last_change.load) <= band and not leaving and now - last_change.at < HOVER_S
    )
    return staging if hovering else replace(staging, last_change=None)


def for_a_saving(options: StageOptions, best: Solution, staging: StageChange) -> Verdict:
    policy, uncalled = options.policy, StageChange(last_change=staging.last_change)
    if not options.gains(best, 0.0):
        return uncalled, None
    if not options.gains(best, policy.min_saving):
        return uncalled, options.held(best, Reason.MIN_SAVING)
    if _undoes(options, best, staging):
        return uncalled, options.held(best, Reason.HOVERING)

    called, held = options.called(best, staging, policy.stage_delay_s)
    if options.now < (called.called_since or 0.0) + policy.stage_delay_s:
        return called, held
    if held:
        best = options.best(within_timers=True)
        if not _is_worthwhile(options, best, staging):
            return called, held

    staging, unpaid = _plan(options, best, replace(called, unpaid=staging.unpaid))
    return staging, unpaid and (held or unpaid)


def _plan(options: StageOptions, best: Solution, called: StageChange) -> Verdict:
    """Of a change that is due. If it would not pay for its starts, another still may."""
    if options.eases_surplus(best):
        return options.planned(best, Reason.SURPLUS)
    if not _still_stands(options, called.unpaid):
        every_saving = options.policy.min_saving == 0
        if choice := best if every_saving else _best_for_the_day(options, best, called):
            return options.planned(choice, Reason.SAVING)
        called = replace(called, unpaid=DayPlanCheck(options.forecast.slot, options.demand.load))
    return called, options.held(best, Reason.START_COST)


def _still_stands(options: StageOptions, check: DayPlanCheck | None) -> bool:
    """The day is not planned again until the forecast or the load has moved on."""
    if check is None or check.slot != options.forecast.slot:
        return False
    return abs(options.demand.load - check.load) <= _SAME_LOAD * check.load


def _best_for_the_day(
    options: StageOptions, best: Solution, called: StageChange
) -> Solution | None:
    """The worthwhile change that leaves the cheapest day, unless staying as we are does."""
    waited_s = options.now - (called.called_since or 0.0) - options.policy.stage_delay_s
    day_plan = DayPlan(options.need, options.forecast, options.optimizer, waited_s=waited_s)
    on = names(options.fleet.on)
    cheaper = takewhile(lambda group: names(group) != on, day_plan.ranked(running_in(best)))
    return next(
        (c for c in map(options.share, cheaper) if _is_worthwhile(options, c, called)), None
    )


def _is_worthwhile(options: StageOptions, other: Solution, staging: StageChange) -> bool:
    gains = options.gains(other, options.policy.min_saving)
    return gains and not (_undoes(options, other, staging) or options.blocked(other))


def _undoes(options: StageOptions, other: Solution, staging: StageChange) -> bool:
    # min_saving = 0 asks for every saving there is.
    then, fleet = staging.last_change, options.fleet
    if then is None or options.policy.min_saving == 0 or options.eases_surplus(other):
        return False
    if options.lacks_at(then, other):
        return True
    groups, load = (options.members(other), fleet.on), fleet.our_load(then.load)
    theirs, ours = (options.optimizer.share(group, load) for group in groups)
    return theirs.power_kw > ours.power_kw
