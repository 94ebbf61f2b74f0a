"""A made-up plant under a plain sequencer, with noisy meters: exports to try `survey` on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.load_history import Values
from chillerd.trends.timestamps import DAY_S

_FIRST = np.datetime64("2025-06-23T00:00", "s")
_STAGE_UP, _STAGE_DOWN = 0.9, 0.78  # the PLRs at which a chiller is added, and dropped


@dataclass(frozen=True)
class MadeUpChiller:
    name: str
    capacity_rt: float
    kw_per_rt: float
    """At full load, with condenser water at 24 °C."""
    shape: Sequence[float]
    """Of power against PLR, as a share of that."""
    rise_per_k: float = 0.02

    def power_kw(self, plr: Values, condenser_c: Values | float) -> Values:
        weather = np.exp(self.rise_per_k * (condenser_c - 24))
        return np.asarray(self.capacity_rt * self.kw_per_rt * polyval(plr, self.shape) * weather)


CHILLERS = (
    MadeUpChiller("CH-1", 800, 0.63, (0.24, 0.45, 0.31), 0.016),
    MadeUpChiller("CH-2", 500, 0.60, (0.22, 0.35, 0.43), 0.018),
    MadeUpChiller("CH-3", 800, 0.57, (0.12, 0.22, 0.66), 0.026),
    MadeUpChiller("CH-4", 600, 0.66, (0.28, 0.4, 0.32), 0.015),
    MadeUpChiller("CH-5", 1000, 0.56, (0.1, 0.25, 0.65), 0.028),
    MadeUpChiller("CH-6", 600, 0.61, (0.2, 0.3, 0.5), 0.02),
)


@dataclass(frozen=True)
class MadeUpPlant:
    """What truly happened. `plr` has a column for each chiller."""

    chillers: Sequence[MadeUpChiller]
    seconds: Values
    condenser_c: Values
    plr: Values

    def exports(
        self, rng: np.random.Generator, noise: float = 0.015, bias: float = 0.0
    ) -> dict[str, str]:
        """A file for each chiller, and one for the plant. Each meter has a `bias` of its own."""
        stamps = np.strings.replace((_FIRST + self.seconds.astype(int)).astype(str), "T", " ")

        def metered(values: Values) -> Values:
            drift = noise / 2 * _wander(rng, self.seconds, DAY_S / 2)
            return values * (rng.normal(1, bias) + drift + rng.normal(0, noise, len(values)))

        def csv(columns: dict[str, Values]) -> str:
            cells = ([f"{value:.1f}" for value in values.tolist()] for values in columns.values())
            rows = map(",".join, zip(stamps.tolist(), *cells, strict=True))
            return "\n".join([",".join(["Time", *columns]), *rows, ""])

        files = {"plant.csv": csv({"CWS Temp (C)": self.condenser_c})}
        for c, plr in zip(self.chillers, self.plr.T, strict=True):
            power_kw = np.where(plr > 0, c.power_kw(plr, self.condenser_c), 0)
            columns = {"Load (RT)": c.capacity_rt * plr, "Power (kW)": power_kw}
            files[f"{c.name}.csv"] = csv({f"{c.name} {k}": metered(v) for k, v in columns.items()})
        return files


def sequenced(
    chillers: Sequence[MadeUpChiller],
    days: int,
    step_s: float,
    rng: np.random.Generator,
    rotation_days: int = 3,
) -> MadeUpPlant:
    """The lead rotates. The next chiller starts as the others fill, and all run at one PLR."""
    seconds = np.arange(0, days * DAY_S, step_s, dtype=float)
    day = seconds / DAY_S
    weather = 0.8 * np.cos(2 * np.pi * (day - 25) / 365) + 0.3 * _wander(rng, seconds, 2 * DAY_S)
    daily = np.cos(2 * np.pi * (day - 15 / 24))
    condenser_c = np.maximum(21 + 5 * weather + 2 * daily + 0.7 * _wander(rng, seconds, 14_400), 16)
    capacities = np.array([chiller.capacity_rt for chiller in chillers], dtype=float)
    share = 0.36 + 0.16 * weather + 0.17 * daily + 0.025 * _wander(rng, seconds, 3600)
    load = np.clip(share * capacities.sum(), 0.33 * capacities.max(), 0.9 * capacities.sum())

    plr, count = np.zeros((len(seconds), len(chillers))), 1
    for row, needed in enumerate(load):
        order = (np.arange(len(chillers)) + int(day[row]) // rotation_days) % len(chillers)
        running = capacities[order].cumsum()
        while count < len(chillers) and needed > _STAGE_UP * running[count - 1]:
            count += 1
        while count > 1 and needed < _STAGE_DOWN * running[count - 2]:
            count -= 1
        plr[row, order[:count]] = needed / running[count - 1]
    return MadeUpPlant(chillers, seconds, condenser_c, plr)


def _wander(rng: np.random.Generator, seconds: Values, every_s: float) -> Values:
    """Noise that takes about that long to change."""
    times = np.arange(0, seconds[-1] + 2 * every_s, every_s)
    return np.interp(seconds, times, rng.normal(size=len(times)))
