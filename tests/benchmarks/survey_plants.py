"""Seeded made-up plants, with the faults of real trends, and each one's true saving.

Every meter has noise, drift and a bias of its own. Each of these is true of about half the plants:
the load keeps to a narrow range, the weather is not trended, rows are means, and pumps count.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.load_history import LoadHistory
from chillerd.analysis.replay.run import replay
from chillerd.analysis.sample_plant import MadeUpChiller, MadeUpPlant, sequenced
from chillerd.analysis.toml_writing import toml_lines
from chillerd.settings.to_policy import policy_for, search_for

STEP_S, TRUTH_STEP_S = 300, 900
DAYS = 4


@dataclass(frozen=True)
class Site:
    plant: MadeUpPlant
    is_narrow: bool
    trends_weather: bool
    mean_min: int
    """0: each row is a sample, every 15 minutes."""
    auxiliary_kw_per_rt: float

    @property
    def traits(self):
        return [
            "narrow" if self.is_narrow else "wide",
            "weather" if self.trends_weather else "no weather",
            "means" if self.mean_min else "samples",
        ]

    def write(self, folder, rng):
        """The exports, and `map.toml`."""
        for name, text in self.plant.exports(rng, rng.uniform(0.01, 0.04), bias=0.01).items():
            (folder / name).write_text(self._as_trended(text))
        lines = ["[points]", 'condition = "CWS Temp"'] if self.trends_weather else []
        for c in self.plant.chillers:
            keys = {"name": c.name, "capacity": c.capacity_rt}
            keys["auxiliary_kw"] = self.auxiliary_kw_per_rt * c.capacity_rt
            points = {"load": f"{c.name} Load", "power": f"{c.name} Power"}
            lines += ["[[chillers]]", *toml_lines(keys | points)]
        (folder / "map.toml").write_text("\n".join(lines))

    def true_saving(self, settings, way):
        """The surveyed plant on the true load of every 15 minutes, priced on the true curves."""
        rows, spans = slice(None, None, TRUTH_STEP_S // STEP_S), []
        whole = self.plant
        plant = MadeUpPlant(
            whole.chillers, whole.seconds[rows], whole.condenser_c[rows], whole.plr[rows]
        )
        capacities = np.array([chiller.capacity_rt for chiller in plant.chillers])
        names, load = [chiller.name for chiller in plant.chillers], plant.plr @ capacities
        hold_s = np.full(len(load), float(TRUTH_STEP_S))
        condition = plant.condenser_c if self.trends_weather else None
        history = LoadHistory(plant.seconds, plant.seconds, hold_s, load, condition, Counter())

        def observe(row, hours, loading):
            spans.append([hours, plant.condenser_c[row], *(loading.get(name, 0) for name in names)])

        def kwh_per_ton(hours, condenser_c, *plrs):
            power_kw = _power_kw(plant.chillers, plrs, condenser_c, self.auxiliary_kw_per_rt)
            return power_kw @ hours / (capacities @ plrs @ hours)

        policy = replace(policy_for(settings), setpoint=way)
        replay(history, policy, search_for(settings, 1), names, float, observe=observe)
        as_run = kwh_per_ton(hold_s, plant.condenser_c, *plant.plr.T)
        return 1 - kwh_per_ton(*np.transpose(spans)) / as_run

    def _as_trended(self, text):
        header, *rows = (line.split(",") for line in text.splitlines())
        every = (self.mean_min or 15) * 60 // STEP_S
        blocks = np.array([row[1:] for row in rows], dtype=float).reshape(
            -1, every, len(header) - 1
        )
        values = blocks.mean(axis=1) if self.mean_min else blocks[:, 0]
        kept = zip(rows[::every], values.round(1).astype(str), strict=True)
        return "\n".join(map(",".join, [header, *([row[0], *cells] for row, cells in kept)]))


def made_up_site(rng, *, ideal=False):
    """`ideal`: like chillers, of which the best number always runs. Nothing can be saved."""
    is_narrow, trends_weather, has_means, has_pumps = rng.random(4) < 0.5
    auxiliary = rng.uniform(0.04, 0.12) * has_pumps
    names = [f"CH-{n + 1}" for n in range(rng.integers(2, 4))]
    chillers = [_made_up_chiller(name, rng, convex=ideal) for name in names]
    if ideal or is_narrow:
        kept = chillers[0]
        chillers = [
            replace(kept, name=c.name) if ideal else replace(c, capacity_rt=kept.capacity_rt)
            for c in chillers
        ]
    plant = sequenced(chillers, DAYS, STEP_S, rng, rotation_days=1)
    usual_c = plant.condenser_c.mean()
    condenser_c = usual_c + rng.uniform(1, 2) * (plant.condenser_c - usual_c)
    load = plant.plr @ [chiller.capacity_rt for chiller in chillers]
    count = (plant.plr > 0).sum(axis=1)
    if is_narrow:
        count[:], lowest = rng.integers(1, len(chillers) + 1), rng.uniform(0.35, 0.75)
        plr = np.interp(load, (load.min(), load.max()), (lowest, lowest + rng.uniform(0.12, 0.23)))
        load = plr * count * chillers[0].capacity_rt
    if ideal:
        count = _best_count(chillers, load, condenser_c, auxiliary)
    plr = _taking_turns(chillers, load, count, rng) if ideal or is_narrow else plant.plr
    mean_min = int(rng.choice([15, 30, 60])) * has_means
    plant = replace(plant, condenser_c=condenser_c, plr=plr)
    return Site(plant, is_narrow, trends_weather, mean_min, auxiliary)


def _made_up_chiller(name, rng, *, convex):
    idle, straight = rng.uniform(0.08, 0.3), rng.uniform(0.1, 0.65)
    wiggle = 0 if convex else rng.normal(0, 0.25) * np.array([0, 0.5, -1.5, 1])
    shape = np.array([idle, straight, 1 - idle - straight, 0]) + wiggle
    capacity = float(rng.choice([400, 500, 600, 800]))
    return MadeUpChiller(name, capacity, rng.uniform(0.52, 0.68), shape, rng.uniform(0.01, 0.03))


def _power_kw(chillers, plrs, condenser_c, auxiliary_kw_per_rt):
    return sum(
        (c.power_kw(plr, condenser_c) + auxiliary_kw_per_rt * c.capacity_rt) * (plr > 0)
        for c, plr in zip(chillers, plrs, strict=True)
    )


def _best_count(chillers, load, condenser_c, auxiliary_kw_per_rt):
    costs = []
    for count in range(1, len(chillers) + 1):
        plr = load / count / chillers[0].capacity_rt
        power_kw = _power_kw(chillers[:count], [plr] * count, condenser_c, auxiliary_kw_per_rt)
        costs.append(np.where((plr >= 0.3) & (plr <= 1), power_kw, np.inf))
    return np.argmin(costs, axis=0) + 1


def _taking_turns(chillers, load, count, rng):
    """Chillers of one size. The lead changes one to three times a day, at any time of the hour."""
    turn_rows = rng.integers(8 * 3600 // STEP_S, 24 * 3600 // STEP_S)
    lead = np.arange(len(load)) // turn_rows
    place = (np.arange(len(chillers)) - lead[:, None]) % len(chillers)
    return (place < count[:, None]) * (load / count / chillers[0].capacity_rt)[:, None]
