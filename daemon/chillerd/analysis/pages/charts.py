"""The report's charts, as SVG."""

import numpy as np

from chillerd.analysis.plotting import BLUE, GREY, ORANGE, new_figure, to_bytes
from chillerd.analysis.replay.study import Study
from chillerd.control.state import HOUR_S
from chillerd.plant.units import RT, convert

_MOST_POINTS = 800
_LOAD_BINS = 60


def over_time(study: Study) -> bytes:
    """A long history is drawn as the mean and the range of each stretch."""
    history = study.history
    span_s = history.seconds[-1] + history.hold_s[-1]
    step_s = span_s / _MOST_POINTS
    if step_s > 4 * HOUR_S:  # whole days, so that the daily swing does not alias
        step_s = np.ceil(step_s / (24 * HOUR_S)) * 24 * HOUR_S
    firsts = np.unique(history.seconds // step_s, return_index=True)[1]
    lasts = np.r_[firsts[1:] - 1, -1]
    starts, ends = history.seconds[firsts], history.seconds[lasts] + history.hold_s[lasts]
    # Each stretch is a level line. A third point, blank before a gap, breaks the line there.
    times = (history.local[0] + np.c_[starts, ends, ends].ravel()).astype("datetime64[s]")
    blank = np.where(np.r_[starts[1:], np.inf] - ends > step_s, np.nan, 0.0)

    with new_figure(5) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        for axes, values in ((top, history.load), (bottom, study.run.running)):
            held_s = np.add.reduceat(history.hold_s, firsts)
            mean = np.add.reduceat(values * history.hold_s, firsts) / held_s
            low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
            mean, low, high = (np.c_[v, v, v + blank].ravel() for v in (mean, low, high))
            axes.fill_between(times, low, high, color=BLUE, alpha=0.2, linewidth=0)
            axes.plot(times, mean, color=BLUE, linewidth=1.1)
            axes.set_ylim(bottom=0)
        top.set_ylabel(f"Load, {study.settings.plant.unit}")
        bottom.set_ylabel("Chillers running")
        bottom.yaxis.get_major_locator().set_params(integer=True)
        return to_bytes(figure, "svg")


def efficiency(study: Study) -> bytes:
    history, plant = study.history, study.settings.plant
    ton_hours = history.load * convert(1, plant.load_unit, RT) * history.hold_s / HOUR_S
    cooling, edges = np.histogram(history.load, _LOAD_BINS, weights=ton_hours)
    # Below any chiller's least output, kW/RT runs off to infinity and would flatten the rest.
    least = min(c.capacity * c.min_plr for c in study.settings.chillers)
    shown = (cooling > 0) & (edges[1:] > least)
    with new_figure(3.8) as figure:
        axes = figure.subplots()
        for name, energy_kwh, colour in (
            ("Listed order", study.listed.energy_kwh, GREY),
            ("Best fixed order", study.best.energy_kwh, ORANGE),
            ("chillerd", study.run.energy_kwh, BLUE),
        ):
            used = np.histogram(history.load, edges, weights=energy_kwh)[0]
            middles = (edges[:-1] + edges[1:]) / 2
            axes.plot(middles[shown], used[shown] / cooling[shown], ".-", color=colour, label=name)
        axes.set(xlabel=f"Load, {plant.unit}", ylabel="kW/RT")
        axes.legend()
        return to_bytes(figure, "svg")
