"""An upset, such as a chiller that cannot be read, stops the clock of `stage_delay_s`."""

from dataclasses import replace

from chillerd.control.policy import Policy
from chillerd.control.state import StageChange


def suspended(staging: StageChange, now: float) -> StageChange:
    in_hand = staging.called_since is not None or staging.plan is not None
    if not in_hand or staging.suspended_at is not None:
        return staging
    return replace(staging, suspended_at=now)


def resumed(staging: StageChange, now: float, policy: Policy) -> StageChange:
    """After an upset that was longer than the delay itself, the delay begins again."""
    if staging.suspended_at is None:
        return staging
    if (lasted_s := now - staging.suspended_at) > policy.stage_delay_s:
        return StageChange(last_change=staging.last_change)
    called_since = None if staging.called_since is None else staging.called_since + lasted_s
    return replace(staging, called_since=called_since, suspended_at=None)
