"""A trial, in words and tables."""

from collections import Counter
from collections.abc import Callable, Iterator

from chillerd.analysis.report.period import Period
from chillerd.analysis.report.tables import Rows, hours, known_rows
from chillerd.analysis.report.trial_days import SETTLING_HOURS, Side, Trial
from chillerd.analysis.trial_estimate import FEWEST_PAIRS, Estimate
from chillerd.pages.template import co2, money, number, percent
from chillerd.settings.sections.plant import PlantSettings

_NOTABLY_WARMER_K = 0.3
_NOTABLY_LONGER_WARM_H = 0.5


def verdict(trial: Trial, plant: PlantSettings) -> str:
    counted, found = trial.days_counted, trial.estimate
    if found is None:
        needed = max(2 * FEWEST_PAIRS - counted, 2)
        return (
            f"A saving is not yet shown: {counted} days count so far, "
            f"and a first estimate needs at least {needed} more days."
        )
    if not found.shown:
        return (
            f"A saving is not yet shown: {counted} days give {percent(found.saving)}, with a 90% "
            f"interval of {percent(found.low)} to {percent(found.high)}. {_outlook(found)}"
        )
    least, most = sorted((abs(found.low), abs(found.high)))
    kwh = abs(found.saving) * found.bas_kwh_a_day
    worth = ", ".join(filter(None, (f"{number(kwh)} kWh", money(kwh, plant))))
    worth += f", {co2(kwh, plant)} of CO₂" if co2(kwh, plant) else ""
    return (
        f"chillerd used {percent(abs(found.saving))} {'less' if found.saving > 0 else 'more'} "
        f"energy than the BAS over {counted} days, with a 90% interval of {percent(least)} to "
        f"{percent(most)}. On a mean day of the trial, that is {worth}."
    )


def _outlook(found: Estimate) -> str:
    what = f"{'a loss' if found.sought < 0 else 'a saving'} of {percent(abs(found.sought))}"
    return f"To show {what}, if there is one, about {found.days_needed} more days are needed."


def sides(trial: Trial, period: Period) -> Rows:
    def a_day(amount: float | None, side: Side) -> float | None:
        return 24 * amount / side.hours if amount is not None and side.hours else None

    warm_k = period.setups[-1].warm_supply_k
    rows: dict[str, Callable[[Side], str]] = {
        "hours": lambda side: hours(side.hours),
        f"mean load, {period.unit.name}": lambda side: number(side.load),
        "mean condition": lambda side: number(side.condition, 1),
        "mean power, unadjusted, kW": lambda side: number(side.measured_kw),
        "pumps and fans, not metered, kW": lambda side: number(side.unmetered_kw),
        "mean supply temperature, °C": lambda side: number(side.supply_c, 2),
        f"hours a day over {warm_k:g} K warm": lambda side: number(a_day(side.warm_hours, side), 2),
        "starts a day": lambda side: number(a_day(side.starts, side), 1),
    }
    cells = [[name, cell(trial.ours), cell(trial.theirs)] for name, cell in rows.items()]
    return [["", "chillerd", "the BAS"], *known_rows(cells)]


def method(trial: Trial) -> Iterator[str]:
    adjusted = "load and condition" if trial.by_condition else "load alone, for want of a condition"
    meter = "the plant's meter" if trial.plant_meter else "the sum of the chillers' meters"
    yield (
        f"The trial began on {trial.start}, for {trial.planned_days} days. "
        f"The saving is by {meter}, adjusted for {adjusted}."
    )
    spoiled = Counter(day.spoiled for day in trial.days if day.spoiled)
    reasons = "; ".join(f"{count} because {reason}" for reason, count in spoiled.most_common())
    yield (
        f"Left out: the first {60 * SETTLING_HOURS} minutes of each day, for settling after a "
        + (
            f"switch, and these spoiled days: {reasons}."
            if spoiled
            else "switch. No day is spoiled."
        )
    )
    yield "The table covers all of each side's hours, so that none of this can hide warm water."


def cautions(trial: Trial) -> Iterator[str]:
    """Each without its full stop."""
    ours, theirs = trial.ours, trial.theirs
    if ours.supply_c is None:
        yield "no supply temperature was recorded, so warm water could pass for a saving"
    elif theirs.supply_c is not None and ours.supply_c - theirs.supply_c > _NOTABLY_WARMER_K:
        warmer_k = ours.supply_c - theirs.supply_c
        yield f"the supply was {warmer_k:.1f} K warmer under chillerd, which by itself saves power"
    elif ours.hours and theirs.hours:
        shares = [(side.warm_hours or 0.0) / side.hours for side in (ours, theirs)]
        if (longer_h := 24 * (shares[0] - shares[1])) > _NOTABLY_LONGER_WARM_H:
            yield f"the supply was warm for {longer_h:.1f} hours a day longer under chillerd"
    if not trial.plant_meter:
        yield "pumps and fans were not metered, so what they saved or lost is not in this figure"
    if trial.estimate and not trial.over:
        yield "the trial is not over. Judge it at its end: to stop on a good day overstates it"
