"""What a trial needs of the rest of the configuration."""

from collections.abc import Iterator

from chillerd.settings.models import Settings
from chillerd.settings.problems import KeyProblem


def trial_problems(settings: Settings) -> Iterator[KeyProblem]:
    trial, points = settings.trial, settings.points
    if trial.start is None:
        if "trial" in settings.model_fields_set:
            yield KeyProblem(
                ("trial", "start"), "it is missing; write its first day, as 2027-06-01"
            )
        return
    # A permit alone will not do: it gives the service no way to tell the BAS to take over.
    if not (points.in_control or points.heartbeat):
        yield KeyProblem(
            ("trial",),
            "it needs a handshake, so that the BAS takes the plant on its days; "
            "map points.in_control or points.heartbeat",
        )
    unmetered = [chiller.name for chiller in settings.chillers if chiller.power is None]
    if _has_reset(settings) and not points.plant_power:
        yield KeyProblem(
            ("trial",),
            "it needs points.plant_power, since a reset moves power between the chillers and "
            "the fans or pumps; map a meter that covers them all",
        )
    elif unmetered and not points.plant_power:
        yield KeyProblem(
            ("trial",),
            f"it needs a power meter; map points.plant_power, or power for {', '.join(unmetered)}",
        )
    if (keep_days := settings.history.keep_days) < trial.days:
        yield KeyProblem(
            ("history", "keep_days"),
            f"found {keep_days}, but all {trial.days} days of the trial are kept; raise it",
        )


def _has_reset(settings: Settings) -> bool:
    return bool(settings.condenser_reset or settings.supply_reset)


def trial_warnings(settings: Settings) -> Iterator[str]:
    if settings.trial.start is None:
        return
    points = settings.points
    if settings.control.advisory:
        yield "trial: in advisory mode the BAS runs every day, so those days will not count"
    if not points.plant_power and any(chiller.auxiliary_kw for chiller in settings.chillers):
        yield "points.plant_power: without it, the trial does not measure the pumps and fans"
    if _has_reset(settings) and not points.outdoor_temp:
        yield (
            "points.outdoor_temp: without it, a trial with a reset cannot adjust for the weather, "
            "and needs more days to show a saving; map the wet bulb, or else the dry bulb"
        )
    if not points.supply_temp:
        yield "points.supply_temp: without it, the trial cannot show that the water stayed cold"
