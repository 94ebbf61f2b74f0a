"""A load history: which rows to believe, and how long each one holds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.trends.numbers import Skip, code
from chillerd.trends.point import Series
from chillerd.trends.timeline import Period, join
from chillerd.trends.timestamps import Seconds

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

_SPIKE_RATIO = 3.0
_LONGEST_SPIKE_ROWS = 3
_BEYOND_CAPACITY = 2.0


@dataclass(frozen=True)
class LoadHistory:
    seconds: Seconds
    """Since the first row."""
    local: Seconds
    """The file's own clock, for labels."""
    hold_s: Seconds
    """Until the next row, gaps aside."""
    load: Values
    condition: Values | None
    skipped: Counter[str]
    """Rows, by cause."""
    left_out_h: Mapping[str, float] = field(default_factory=dict)
    flow_l_s: Values | None = None
    return_c: Values | None = None
    supply_c: Values | None = None

    def looped(self, at_s: float) -> float:
        """The load at a time, starting over at the end. A simulated plant has no gaps."""
        at_s %= self.seconds[-1] + self.hold_s[-1]
        return float(self.load[np.searchsorted(self.seconds, at_s, side="right") - 1])


def load_history(
    load: Series, beside: Mapping[str, Series], capacity: float, period: Period
) -> LoadHistory:
    """`load` is in the plant's unit. `beside` has any of the history's optional fields, by name."""
    skips = load.skips.copy()
    skips[load.values < 0] = code(Skip.NEGATIVE)
    skips[spikes(load.values, capacity)] = code(Skip.SPIKE)
    table = join({"load": replace(load, skips=skips), **beside}, period, optional=beside)

    used, skipped = table.codes == 0, table.skipped()
    if not used.any():
        raise InputError(
            f"{table.source}: no usable load ({describe(skipped)}). Check the columns that give it"
        )
    values = {key: column[used] for key, column in table.values.items()}
    if (typical := float(np.median(values["load"]))) > _BEYOND_CAPACITY * capacity:
        raise InputError(
            f"{table.source}: the typical load, {typical:,.0f}, is far above the plant's capacity "
            f"of {capacity:,.0f}. Check --unit and --scale"
        )
    return LoadHistory(
        seconds=table.seconds[used] - table.seconds[used][0],
        local=table.local[used],
        hold_s=table.hold_s[used],
        load=values["load"],
        condition=values.get("condition"),
        skipped=skipped,
        left_out_h=table.left_out_h(),
        flow_l_s=values.get("flow_l_s"),
        return_c=values.get("return_c"),
        supply_c=values.get("supply_c"),
    )


def describe_hours(left_out_h: Mapping[str, float]) -> str:
    words = (f"{hours:,.{1 if hours >= 0.1 else 3}f} h {why}" for why, hours in left_out_h.items())
    return ", ".join(words) or "none"


def describe(skipped: Counter[str]) -> str:
    return ", ".join(f"{count:,} {cause}" for cause, count in skipped.most_common()) or "none"


def spikes(values: Values, capacity: float) -> Mask:
    """Values far clear of all the rest, that are either brief or beyond any real load."""
    ranked = np.sort(values[values > 0])
    upper = ranked[len(ranked) // 2 :]
    found = np.zeros(len(values), dtype=bool)
    for below in upper[:-1][upper[1:] > _SPIKE_RATIO * upper[:-1]]:
        high = values > below
        edges = np.flatnonzero(np.diff(np.r_[False, high, False]))
        brief = np.diff(edges)[::2].max() <= _LONGEST_SPIKE_ROWS
        rare = high.sum() <= max(0.02 * len(values), 1)
        found |= high if brief and rare else high & (values > _BEYOND_CAPACITY * capacity)
    return found
