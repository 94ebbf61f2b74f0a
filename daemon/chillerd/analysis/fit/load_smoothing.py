"""Taking a load meter's jitter out of its readings.

Noise in power only scatters a fit. Noise in load flattens it, and so overstates what is saved by
running fewer chillers. The cure is regression calibration: fit to what each load most likely was.

A reading is what its neighbours predict, and a surprise. Power follows a real surprise as it
follows any change of load, and jitter not at all. So the ratio of those two slopes is the share of
a surprise to keep. In logarithms, the noise is even and the curve nearly straight.
"""

import numpy as np

from chillerd.analysis.fit.steady_rows import Samples
from chillerd.analysis.load_history import Values

_FEWEST_ROWS = 50  # with fewer, jitter cannot be told from real changes
_JUMP = 6.0  # times the median surprise: a start or stop of another chiller, and no jitter


def without_jitter(samples: Samples) -> Values:
    """The PLRs. They are unchanged where the meter is exact, or its readings too far apart."""
    load = np.log(samples.plr)
    if len(load) < _FEWEST_ROWS:
        return samples.plr
    before, after = np.r_[load[1], load[:-1]], np.r_[load[1:], load[-2]]
    bumps = abs(load - (before + after) / 2)
    calm = bumps <= _JUMP * np.median(bumps)
    condition = np.zeros(len(load)) if samples.condition is None else samples.condition
    weather = np.vander(condition[calm] - condition.mean(), 3)

    known = np.column_stack([before[calm], after[calm], weather])
    expected = known @ _slopes(known, load[calm])
    surprise, change = load[calm] - expected, expected - expected.mean()
    apart_from_weather = change - weather @ _slopes(weather, change)
    if apart_from_weather.var() <= surprise.var() or not bumps[calm].any():
        return samples.plr
    causes = np.column_stack([surprise, change, change**2, weather])
    to_surprise, to_change = _slopes(causes, np.log(samples.power_kw[calm]))[:2]
    if to_change <= 0:
        return samples.plr
    load[calm] = expected + np.clip(to_surprise / to_change, 0, 1) * surprise
    plr: Values = np.exp(load)
    return plr


def _slopes(causes: Values, effect: Values) -> Values:
    return np.linalg.lstsq(causes, effect)[0].astype(np.float64)
