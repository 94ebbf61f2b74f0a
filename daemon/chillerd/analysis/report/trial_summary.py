"""A trial, in words and tables."""

from collections import Counter
from collections.abc import Callable, Iterator

from chillerd.analysis.report.merged_cycles import Period
from chillerd.analysis.report.tables import Rows, hours, known_rows, modelled_saving
from chillerd.analysis.report.trial_days import SETTLING_HOURS, Side, Trial
from chillerd.analysis.trial_estimate import FEWEST_PAIRS, Estimate
from chillerd.pages.template import co2, money, number, percent
from chillerd.plant.points import Role
from chillerd.settings.sections.plant import PlantSettings

# The report warns if chillerd's side differs from the BAS's by more than these.
_NOTABLY_WARMER_K = 0.3  # in the mean supply temperature
_NOTABLY_LONGER_WARM_H = 0.5  # in hours a day of warm supply
_NOTABLY_LONGER_OFF_H = 1.0  # in hours a day with a permit

_ADJUSTED_FOR = {
    Role.OUTDOOR_TEMP: "load and outdoor temperature",
    Role.CONDITION: "load and points.condition",
    None: "load alone",
}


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
    return f"It would take about {found.days_needed} more days to show {what}."


def beside_the_model(trial: Trial, period: Period) -> str | None:
    """Why the report has two savings, and which one to believe."""
    if trial.estimate is None or (modelled := modelled_saving(period)) is None:
        return None
    said = (
        f"The modelled saving, {percent(modelled)}, is a different figure from the trial's "
        f"{percent(trial.estimate.saving)}. The model uses the chillers' curves, and assumes a BAS "
        "that starts them in their listed order."
    )
    if trial.resets:
        said += " It compares them at the same water temperatures, so it leaves out the resets."
    return (
        f"{said} The trial uses the meters and the real BAS. So it includes what the model cannot "
        "know, such as a chiller that uses more than its curve, and it also includes some chance. "
        "For this plant, go by the trial and its interval."
    )


def _a_day(amount: float | None, side: Side) -> float | None:
    return side.hours_a_day * amount / side.hours if amount is not None and side.hours else None


def sides(trial: Trial, period: Period) -> Rows:
    def row(name: str, figure: Callable[[Side], float | None], places: int = 0) -> list[str]:
        return [name, *(number(figure(side), places) for side in (trial.ours, trial.theirs))]

    warm = f"hours a day over {period.setups[-1].warm_supply_k:g} K above setpoint"
    rows = [["hours", hours(trial.ours.hours), hours(trial.theirs.hours)]]
    if _part_time(trial):
        rows.append(row("permitted hours a day", lambda side: side.hours_a_day, 1))
    rows += [
        row(f"mean load, {period.unit.name}", lambda side: side.load),
        row("mean outdoor temperature, °C", lambda side: side.outdoor_c, 1),
    ]
    if trial.weather is Role.CONDITION:
        unit = f"°{name}" if (name := trial.setup.condition_unit) else "in the curves' unit"
        rows.append(row(f"mean points.condition, {unit}", lambda side: side.condition, 1))
    rows += [
        row("mean condenser water, °C", lambda side: side.condenser_c, 1),
        row("mean condenser setpoint, °C", lambda side: side.condenser_setpoint_c, 1),
        row("mean tower fan speed, %", lambda side: side.fan_speed and 100 * side.fan_speed),
        row("mean power, unadjusted, kW", lambda side: side.measured_kw),
        row("pumps and fans, not metered, kW", lambda side: side.unmetered_kw),
        row("mean supply temperature, °C", lambda side: side.supply_c, 2),
        row("mean supply setpoint, °C", lambda side: side.setpoint_c, 2),
        row(warm, lambda side: _a_day(side.warm_hours, side), 2),
        row("starts a day", lambda side: _a_day(side.starts, side), 1),
    ]
    return [["", "chillerd", "the BAS"], *known_rows(rows)]


def _part_time(trial: Trial) -> bool:
    return round(min(trial.ours.hours_a_day, trial.theirs.hours_a_day), 1) < 24


def method(trial: Trial) -> Iterator[str]:
    adjusted = _ADJUSTED_FOR[trial.weather]
    meter = "the plant's meter" if trial.setup.plant_meter else "the sum of the chillers' meters"
    yield (
        f"The trial began on {trial.start}, for {trial.planned_days} days. "
        f"The saving is measured by {meter}, and adjusted for {adjusted}."
    )
    if trial.resets:
        yield f"It includes chillerd's reset of the {' and the '.join(trial.resets)} water."
    if not trial.setup.command_chillers:
        yield "The BAS started and stopped the chillers on every day."
    spoiled = Counter(day.spoiled for day in trial.days if day.spoiled)
    reasons = "; ".join(f"{count} because {reason}" for reason, count in spoiled.most_common())
    yield f"The first {60 * SETTLING_HOURS} minutes of each day are left out, for settling."
    if _part_time(trial):
        yield "Hours in which the plant was off, or had no permit, are left out on both sides."
    yield f"Days that do not count: {reasons}." if spoiled else "Every day counts."
    yield "The table includes the settling time and every day, so it hides no warm water."


def _warmer_water(trial: Trial) -> str | None:
    """Under a supply reset, warmer water is intended: only water above its setpoint is a fault."""
    ours, theirs = trial.ours, trial.theirs
    if ours.supply_c is None:
        return "no supply temperature was recorded, so the saving may have come from warmer water"
    if theirs.supply_c is None:
        return None
    warmer_k, beyond = ours.supply_c - theirs.supply_c, ""
    if trial.supply_reset and ours.setpoint_c is not None and theirs.setpoint_c is not None:
        warmer_k -= ours.setpoint_c - theirs.setpoint_c
        beyond = " than its reset explains"
    if warmer_k > _NOTABLY_WARMER_K:
        return (
            f"the supply was {warmer_k:.1f} K warmer under chillerd{beyond}, "
            "which by itself saves power"
        )
    ours_h, theirs_h = (_a_day(side.warm_hours, side) or 0.0 for side in (ours, theirs))
    if ours_h - theirs_h > _NOTABLY_LONGER_WARM_H:
        return f"the supply was warm for {ours_h - theirs_h:.1f} hours a day longer under chillerd"
    return None


def cautions(trial: Trial) -> Iterator[str]:
    """Each without its full stop."""
    ours, theirs = trial.ours, trial.theirs
    if ours.hours and (warmer := _warmer_water(trial)):
        yield warmer
    if trial.weather is None and trial.days_counted:
        why = ". A reset may move points.condition, so that is not used" if trial.resets else ""
        yield (
            "the saving is not adjusted for the weather, because points.outdoor_temp was not "
            f"recorded for enough of the trial{why}. Its interval is wider as a result"
        )
    if trial.estimate and abs(ours.hours_a_day - theirs.hours_a_day) > _NOTABLY_LONGER_OFF_H:
        yield (
            f"the plant was permitted for {ours.hours_a_day:.1f} hours on chillerd's days and "
            f"{theirs.hours_a_day:.1f} on the BAS's. The saving holds only for permitted hours"
        )
    if not trial.setup.plant_meter:
        yield "pumps and fans were not metered, so what they saved or lost is not in this figure"
    if trial.estimate and not trial.over:
        yield "the trial is not over. Let it finish: stopping on a good day overstates the saving"
