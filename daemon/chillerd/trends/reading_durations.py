"""How long each reading stands for, and so where a log has gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chillerd.trends.cells import Values
from chillerd.trends.timestamps import DAY_S, HOUR_S, Seconds

_NEIGHBOURS = 5
_MOSTLY = 0.75
_STEADY_S = DAY_S
_IDLE_S = 200 * DAY_S  # a chiller that is laid up for the winter
_IDLE_SHARE = 0.02


def usual_step_s(seconds: Seconds) -> float:
    steps = np.diff(seconds)
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else HOUR_S


def is_regular(seconds: Seconds) -> bool:
    """Whether it was sampled on a timer, rather than on change of value or by hand."""
    return len(seconds) < 2 or bool(_on_grid(seconds).mean() >= _MOSTLY)


def sampled_holds_s(seconds: Seconds) -> Seconds:
    """Each row holds until the next. Before a gap, and at the end, it holds for one usual step."""
    if len(seconds) < 2:
        return np.full(len(seconds), float(HOUR_S))
    steps = np.diff(seconds)
    before, after = _steps_nearby(seconds)
    usual = np.maximum(before[:-1], after)
    return np.append(np.where(steps > 1.75 * usual, usual, steps), before[-1])


def uneven_holds_s(seconds: Seconds, values: Values, until_s: float) -> Seconds:
    """Silence means no change: for a day at most, unless the value is next to nothing.

    The last value holds to `until_s`, where its table ends. Nothing is known after that.
    """
    steps = np.diff(seconds, append=until_s)
    before, after = _steps_nearby(seconds)
    usual = np.append(np.maximum(before[:-1], after), before[-1])
    longest = 6 * np.maximum(usual, np.quantile(steps, 0.75, method="lower"))
    short = _on_grid(seconds)[(steps <= longest)[:-1]]
    is_on_a_timer = len(short) >= 2 and short.mean() >= _MOSTLY  # a short log, with gaps
    if not is_on_a_timer:
        longest = np.maximum(longest, np.where(_is_idle(values), _IDLE_S, _STEADY_S))
    holds = np.where(steps > longest, usual, steps)
    if is_on_a_timer:
        holds[-1] = max(holds[-1], usual[-1])
    return holds


def _on_grid(seconds: Seconds) -> NDArray[np.bool_]:
    steps = np.diff(seconds)
    before, after = _steps_nearby(seconds)
    return np.less(np.minimum(abs(steps / before[:-1] - 1), abs(steps / after - 1)), 0.1)


def _is_idle(values: Values) -> NDArray[np.bool_]:
    size = abs(values)
    return size <= _IDLE_SHARE * np.quantile(np.nan_to_num(size), 0.9)


def _steps_nearby(seconds: Seconds) -> tuple[Seconds, Seconds]:
    """The usual step before each row, and after each step: a logger's interval may be changed."""
    padded = np.pad(np.diff(seconds), _NEIGHBOURS, constant_values=usual_step_s(seconds))
    if padded.min() == padded.max():
        nearby = padded[_NEIGHBOURS - 1 :]
    else:
        nearby = np.median(sliding_window_view(padded, _NEIGHBOURS), axis=1)
    return nearby[: len(seconds)], nearby[_NEIGHBOURS + 1 :]
