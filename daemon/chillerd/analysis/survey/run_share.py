"""For how much of each row a chiller ran.

Many trends are means. If the lead changes at half past, the hour's means show two chillers at half
load. Priced in that way, the hour would have the idle power and the pumps of both, and running one
chiller would seem to save them. So a row beside a stop is taken to be a part of a row, at the load
of the row next to it.
"""

import numpy as np

from chillerd.analysis.fit.steady_rows import NEARLY_WHOLE
from chillerd.analysis.load_history import Values


def run_share(seconds: Values, hold_s: Values, load: Values, step_s: float) -> Values:
    """From 0 to 1 where `load` is above 0, and otherwise 1. `step_s` is the span of one mean."""

    def neighbours(values: Values) -> Values:
        """One step before each row, and one step after. 0 where there is no row."""
        times = seconds + hold_s / 2 + np.array([[-step_s], [step_s]])
        row = np.maximum(np.searchsorted(seconds, times, side="right") - 1, 0)
        inside = (seconds[row] <= times) & (times < seconds[row] + hold_s[row])
        return np.where(inside, values[row], 0.0)

    whole = (load > 0) & (neighbours(load) > 0).all(axis=0)
    if not whole.any():
        return np.ones(len(load))
    running_load = neighbours(np.where(whole, load, 0)).max(axis=0)
    running_load[running_load == 0] = np.median(load[whole])
    share = load / running_load
    return np.where((load > 0) & ~whole & (share < NEARLY_WHOLE), share, 1.0)
