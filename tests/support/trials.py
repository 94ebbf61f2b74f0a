"""Made-up trials whose true saving is known, on a plant that the estimate's model does not fit."""

from datetime import date, timedelta

import numpy as np

from chillerd.analysis.trial_estimate import Hours
from chillerd.history.trial_calendar import Calendar
from chillerd.settings.sections.history import TrialSettings

# The deviation of the power's error and its correlation: from day to day, then from hour to hour.
NOISES = {
    "hours and days": ((0.015, 0.6), (0.03, 0.9)),
    "hours alone": ((0.0, 0.0), (0.04, 0.95)),
    "a slow drift": ((0.04, 0.97), (0.01, 0.5)),
}


def wander(rng, count, deviation, correlation):
    """A first-order autoregression."""
    values = rng.normal(0, deviation, count)
    for i in range(1, count):
        values[i] = correlation * values[i - 1] + np.sqrt(1 - correlation**2) * values[i]
    return values


def made_up_trial(seed, saving, *, days=56, noise="hours and days"):
    """Its hours, whose true saving over them all is `saving`."""
    rng = np.random.default_rng(seed)
    day, hour = np.divmod(np.arange(24 * days), 24)
    daytime = np.cos(2 * np.pi * (hour - 12) / 24)
    weather = wander(rng, days, 3, 0.7)[day] + 4 * day / days
    condition = 22 + weather + 2 * daytime + wander(rng, len(day), 0.5, 0.9)
    occupied = np.where(day % 7 < 5, 1, 0.6)
    load = occupied * (1100 + 55 * weather + 450 * daytime) * (1 + wander(rng, len(day), 0.05, 0.9))
    load = np.clip(load, 150, 2400)

    running = np.ceil(load / 800)
    plr = load / (800 * running)
    bas_kw = running * (60 + (110 + 160 * plr + 230 * plr**2) * np.exp(0.022 * (condition - 24)))
    # Most is saved just after the BAS has started one more chiller.
    shape = bas_kw * (1.2 - plr)
    saved_kw = saving * shape * bas_kw.sum() / shape.sum()

    trial = TrialSettings(start=date(2027, 1, 1) + timedelta(seed), days=days)
    ours = ~np.array(Calendar(trial).bas_days)[day]
    daily, hourly = NOISES[noise]
    error = wander(rng, days, *daily)[day] + wander(rng, len(day), *hourly)
    metered_load = load * (1 + wander(rng, len(day), 0.02, 0.8))
    power_kw = (bas_kw - ours * saved_kw) * (1 + error)
    return Hours(day, ours, np.ones(len(day)), metered_load, condition, power_kw)
