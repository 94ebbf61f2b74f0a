"""What a survey's figures mean, in words for a building's owner."""

from collections.abc import Iterator

from chillerd.analysis.survey.comparison import Survey
from chillerd.analysis.survey.dispatch import over_max_running
from chillerd.analysis.survey.saving import Saving
from chillerd.control.policy import SetpointType
from chillerd.pages.template import number, percent

WAYS = {
    SetpointType.NONE: "only starts and stops the chillers",
    SetpointType.POWER_LIMIT: "also limits each chiller's power",
    SetpointType.LIMIT: "also limits each chiller's cooling",
    SetpointType.TEMPERATURE: "also sets each chiller's water temperature",
    SetpointType.TARGET: "also sets each chiller's exact load",
}
"""What chillerd does under each."""

_DISAGREEMENT = 0.05  # between two totals that should be equal
_MUCH_GUESSED = 0.05  # of the energy, used at loads for which there is no data
_MUCH_LEFT_OUT = 0.1  # of the hours
_LOOSE_FIT = 0.06  # a CV(RMSE) that better sensors would lower
_FEW_DAYS = 28  # fewer show too little of the weather
_NEGLIGIBLE = 0.01  # a saving too small to look for


def span(saving: Saving) -> str:
    return f"{percent(saving.low)} to {percent(saving.high)}"


def finding(saving: Saving) -> str:
    return "a saving" if saving.is_shown else "a loss" if saving.high < 0 else "none shown"


def cautions(survey: Survey) -> Iterator[str]:
    """Reasons to distrust the figures."""
    yield from survey.load_doubts
    yield from _of_the_meters(survey)
    yield from _of_what_is_compared(survey)


def _of_the_meters(survey: Survey) -> Iterator[str]:
    for fit in survey.fits:
        if fit.is_poor:
            yield (
                f"{fit.nameplate.name}'s curve misses its meter by {fit.cv_rmse:.0%}, which is too "
                "much to run the plant by. So no saving is shown"
            )
    modelled_kwh = survey.actual.energy_kwh - survey.auxiliary_kwh
    if abs(error := modelled_kwh / survey.metered_kwh - 1) > _DISAGREEMENT:
        yield f"the curves give {_more_or_less(error)} energy than the meters recorded"
    if (ratio := survey.plant_meter_ratio) is not None and abs(ratio - 1) > _DISAGREEMENT:
        yield (
            f"the plant's meter shows {_more_or_less(ratio - 1)} cooling than the chillers' own, "
            "which are the ones used. A meter is wrong, or a chiller is missing"
        )
    for name, hours in survey.record.unpowered_h.items():
        if hours > _DISAGREEMENT * survey.record.hours.sum():
            yield (
                f"{name} shows cooling but no power for {number(hours)} hours, in which it is "
                "taken to be stopped. One of its meters is wrong"
            )


def _of_what_is_compared(survey: Survey) -> Iterator[str]:
    if hours := float(survey.record.hours @ over_max_running(survey.settings, survey.record)):
        yield (
            f"for {number(hours)} hours, the load needed more chillers than max_running allows. "
            "chillerd would not meet that load, and no saving is counted in those hours"
        )
    if not survey.settings.control.command_chillers:
        yield "this result is for chillerd commanding the chillers, but command_chillers is false"
    if survey.unfitted:
        yield f"{', '.join(survey.unfitted)} ran too little to be given a curve, and is left out"
    if survey.unmetered:
        yield (
            f"the load of {', '.join(survey.unmetered)} is not metered, so it is taken to be a "
            "share of the plant's, by flow or size"
        )
    lost_h, used_h = sum(survey.record.left_out_h.values()), survey.record.hours.sum()
    if lost_h > _MUCH_LEFT_OUT * (lost_h + used_h):
        yield f"{number(lost_h)} hours could not be used, and count for nothing here"
    if bare := [c.name for c in survey.settings.chillers if not c.auxiliary_kw]:
        which = "" if len(bare) == len(survey.fits) else f" of {', '.join(bare)}"
        yield (
            f"the pumps and fans{which} are not counted, as their power was not given. "
            "Where chillerd runs more chillers than the plant did, it will save less than this"
        )


def loads_to_try(survey: Survey) -> Iterator[str]:
    """Which chiller to run at which load, where a saving may lie beyond the data."""
    if survey.face_value is None and survey.savings[survey.way].high < _NEGLIGIBLE:
        return
    outcome = survey.face_value or survey.outcomes[survey.way]
    for fit, usage in zip(survey.fits, outcome.usages, strict=True):
        if usage.guessed_plr and usage.guessed_kwh > _MUCH_GUESSED * outcome.energy_kwh:
            plate, (low, high) = fit.nameplate, usage.guessed_plr
            shares = " to ".join(dict.fromkeys(f"{plr:.0%}" for plr in (low, high)))
            loads = " to ".join(dict.fromkeys(number(plr * plate.capacity) for plr in (low, high)))
            yield (
                f"Run {plate.name} at {shares} of its capacity ({loads} {plate.unit.name}) for a "
                "day, and survey again. It may save energy there, where its curve is a guess"
            )


def what_would_settle_it(survey: Survey) -> Iterator[str]:
    """The data that would narrow the range."""
    yield from (to_try := list(loads_to_try(survey)))
    if survey.savings[survey.way].high < _NEGLIGIBLE and not (to_try or survey.face_value):
        yield "Trends of another season. In this one, chillerd would do little or no better"
        return
    if survey.record.condition is None:
        yield "A trend of the entering condenser water, so that the curves can follow the weather"
    elif loose := [fit.nameplate.name for fit in survey.fits if fit.cv_rmse > _LOOSE_FIT]:
        yield f"Steadier readings from {', '.join(loose)}: have the flow and temperatures checked"
    if survey.unmetered:
        yield f"A trend of the cooling made by {', '.join(survey.unmetered)}"
    if (days := len(survey.record.days)) < _FEW_DAYS:
        yield f"A month of trends or more, in place of {days} day{'s' * (days > 1)}"
    yield "A trial of days with and without chillerd, which measures the saving with no curves"


def _more_or_less(fraction: float) -> str:
    return f"{abs(fraction):.0%} {'more' if fraction > 0 else 'less'}"
