"""What a run of the service is held to, beside the sequencer's runs of the same case."""

from tests.benchmarks.energyplus.cases import SCENARIOS
from tests.benchmarks.energyplus.scoring import totals


def verdicts(case, run, best, listed):
    """Each target that bears on this run, and whether it is met."""
    ours = totals(run.minutes)
    met = {
        "starts": ours.starts <= 1.5 * best.starts,
        "water": ours.hours_off <= best.hours_off + 0.5,
        "drift": "curve_drift" not in run.alarms,
    }
    if case.scenario != SCENARIOS["design"]:
        return met
    claim = abs(run.claimed - (1 - ours.kwh / listed.kwh)) <= 0.02
    return {"energy": ours.kwh <= 1.002 * best.kwh, **met, "claim": claim}
