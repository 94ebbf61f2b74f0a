"""What a plant has to gain, by its data sheets: python -m tests.benchmarks.energyplus.offer

It is a steady state for each hour, and runs neither EnergyPlus nor the service. The sequencer in
its best order is set against the best choice of chillers and leaving setpoints, with no timers and
no charge for starts. Like the service, that choice knows each curve only at the plant's setpoint;
its cost is then taken at the real leaving temperatures. The part that comes from sharing the load,
with the very chillers that the sequencer runs, is given apart: it takes no start of its own.
"""

import argparse
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from tests.benchmarks.energyplus import building, catalogue
from tests.benchmarks.energyplus.cases import MONTHS, Case
from tests.benchmarks.energyplus.plants import DESIGN_RISE_K, SETPOINT_C

_SPAN_K, _STEPS, _FULL, _FAN_SHARE = 2.0, 17, 0.95, 0.5
_MOST_DRAWS = 50_000


class Offer(NamedTuple):
    """Shares of the best order's energy that `temperature` could save."""

    whole: float
    sharing: float


class _Costs(NamedTuple):
    """Each hour's kW on one setpoint; and the best loading's, as believed and as it really is."""

    even: np.ndarray
    believed: np.ndarray
    real: np.ndarray


def offer(case):
    load = np.array(building.load_kw(case)[30::60])[:, None]
    condenser_c = building.condenser_c(case)[30::60][:, None]
    sheets = case.plant.sheets

    @cache
    def costs(group):
        return _costs([sheets[n] for n in group], load, condenser_c, len(group) == len(sheets))

    everyone = range(len(sheets))
    sizes = range(1, len(sheets) + 1)
    groups = [group for size in sizes for group in combinations(everyone, size)]
    chosen = np.argmin([costs(group).believed for group in groups], axis=0)
    ours = np.choose(chosen, [costs(group).real for group in groups]).sum()

    def in_order(order):
        """Its kWh on one setpoint, and with the load shared at its best."""
        stages = [costs(tuple(sorted(order[:size]))) for size in sizes]
        even, _, real = zip(*stages, strict=True)
        stage = np.isfinite(even).argmax(axis=0)
        return np.choose(stage, even).sum(), np.choose(stage, real).sum()

    theirs, shared = min(map(in_order, permutations(everyone)))
    return Offer(1 - ours / theirs, 1 - shared / theirs)


def _costs(group, load, condenser_c, last_resort):
    nameplate = sum(sheet.kw for sheet in group)
    colder_k = _offsets_k([sheet.kw for sheet in group])
    believed = real = 0.0
    for sheet, k in zip(group, colder_k.T, strict=True):
        made = sheet.kw * (load / nameplate + k / DESIGN_RISE_K)
        believed = believed + _kw(sheet, made, SETPOINT_C, condenser_c)
        real = real + _kw(sheet, made, SETPOINT_C - k, condenser_c)
        plr = made / sheet.capacity_kw(SETPOINT_C, condenser_c)
        beyond = (plr < sheet.plr_range[0]) | (plr > sheet.plr_range[1])
        believed = np.where(beyond & colder_k.any(axis=1), np.inf, believed)
    most = np.minimum(sum(sheet.most_kw(condenser_c) for sheet in group), nameplate)
    enough = (load <= _FULL * most).ravel() | last_resort
    best = np.arange(len(load)), believed.argmin(axis=1)
    kws = real[:, 0], believed[best], real[best]
    return _Costs(*(np.where(enough, kw, np.inf) for kw in kws))


def _offsets_k(flows):
    """Rows of leaving setpoints that mix to the plant's. The first is the plant's own for all."""
    steps = sorted(np.linspace(-_SPAN_K, _SPAN_K, _STEPS), key=abs)
    rows = [
        (*ks, -np.dot(ks, flows[:-1]) / flows[-1]) for ks in product(steps, repeat=len(flows) - 1)
    ]
    return np.array([row for row in rows if abs(row[-1]) <= _SPAN_K])


def _kw(sheet, made_kw, leaving_c, condenser_c):
    plr = made_kw / sheet.capacity_kw(leaving_c, condenser_c)
    least = sheet.plr_range[0]
    part = sheet.part_load(np.maximum(plr, least)) * np.minimum(plr / least, 1)  # below, it cycles
    pumps_kw = sheet.primary_pump_kw + sheet.condenser_pump_kw + _FAN_SHARE * sheet.fan_kw
    return sheet.full_load_kw(leaving_c, condenser_c) * part + pumps_kw


def _offers(plant):
    return [offer(Case(plant, start)) for start in MONTHS.values()]


def _print(plant):
    whole, sharing = (
        ", ".join(map("{:.1%}".format, part)) for part in np.transpose(_offers(plant))
    )
    print(f"{plant.name}: {whole}; from sharing {sharing} ({catalogue.describe(plant)})")


def _sum_up(draws):
    offers = np.transpose([_offers(catalogue.drawn(n + 1)) for n in range(draws)])
    for part, months in zip(Offer._fields, offers, strict=True):
        for month, shares in zip(MONTHS, months, strict=True):
            low, median, high = np.percentile(shares, (10, 50, 90))
            print(f"{part}, {month}: median {median:.1%}; 8 in 10 from {low:.1%} to {high:.1%}")
        print(f"{part}: 2.5% in both for {np.mean(months.min(axis=0) >= 0.025):.1%} of them")


def _unseen(seen, least, city, shared):
    """The first drawn plant that offers `least` from sharing, and is in a city of none of `seen`.

    It has at most `shared` chillers in common with each of them.
    """
    cities = {plant.weather for plant in seen}
    for drawn in map(catalogue.drawn, range(1, _MOST_DRAWS)):
        plant = replace(drawn, weather=catalogue.WEATHER[city]) if city else drawn
        unlike = all(len({*plant.sheets} & {*other.sheets}) <= shared for other in seen)
        new = unlike and plant.weather not in cities
        if new and all(month.sharing >= least for month in _offers(plant)):
            return plant
    raise SystemExit(f"No such plant in {_MOST_DRAWS:,} draws: ask for less.")


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.energyplus.offer")
    add = parser.add_argument
    add("--plant", nargs="+", type=catalogue.plant, default=list(catalogue.PLANTS.values()))
    add("--draws", type=int, metavar="N", help="sum up the drawn plants 1 to N")
    add("--unseen", type=float, metavar="PERCENT", help="find a new plant; this much by sharing")
    add("--city", choices=catalogue.WEATHER, help="with --unseen: move each drawn plant there")
    add("--shared", type=int, default=0, help="with --unseen: chillers in common with each plant")
    args = parser.parse_args()
    if args.draws:
        _sum_up(args.draws)
    elif args.unseen:
        _print(_unseen(args.plant, args.unseen / 100, args.city, args.shared))
    else:
        for plant in args.plant:
            _print(plant)


if __name__ == "__main__":
    main()
