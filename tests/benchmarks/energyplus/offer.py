"""What a plant has to gain, by its data sheets: python -m tests.benchmarks.energyplus.offer

It is a steady state for each hour, and runs neither EnergyPlus nor the service. The sequencer in
its best order is set against the best choice of chillers and leaving setpoints, with no timers and
no charge for starts. Like the service, that choice knows each curve only at the plant's setpoint;
its cost is then taken at the real leaving temperatures.
"""

import argparse
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from tests.benchmarks.energyplus import building, catalogue
from tests.benchmarks.energyplus.cases import MONTHS, Case
from tests.benchmarks.energyplus.plants import DESIGN_RISE_K, SETPOINT_C

_SPAN_K, _STEPS, _FULL, _FAN_SHARE = 2.0, 17, 0.95, 0.5
_MOST_DRAWS = 50_000


def offer(case):
    """The share of the best order's energy that `temperature` could save."""
    load = np.array(building.load_kw(case)[30::60])[:, None]
    condenser_c = building.condenser_c(case)[30::60][:, None]
    sheets = case.plant.sheets

    @cache
    def costs(group):
        return _costs([sheets[n] for n in group], load, condenser_c, len(group) == len(sheets))

    everyone = range(len(sheets))
    sizes = range(1, len(sheets) + 1)
    groups = [group for size in sizes for group in combinations(everyone, size)]
    chosen = np.argmin([costs(group)[1] for group in groups], axis=0)
    ours = np.choose(chosen, [costs(group)[2] for group in groups]).sum()

    def in_order(order):
        stages = np.array([costs(tuple(sorted(order[:size])))[0] for size in sizes])
        return np.choose(np.isfinite(stages).argmax(axis=0), stages).sum()

    return 1 - ours / min(map(in_order, permutations(everyone)))


def _costs(group, load, condenser_c, last_resort):
    """Each hour's kW on one setpoint; and the best loading's, as believed and as it really is."""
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
    return [np.where(enough, kw, np.inf) for kw in (real[:, 0], believed[best], real[best])]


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
    offers = ", ".join(f"{share:.1%}" for share in _offers(plant))
    print(f"{plant.name}: {offers} ({catalogue.describe(plant)})")


def _unseen(seen, least, city, shared):
    """The first drawn plant that offers `least`, and is in a city of none of `seen`.

    It has at most `shared` chillers in common with each of them.
    """
    cities = {plant.weather for plant in seen}
    for drawn in map(catalogue.drawn, range(1, _MOST_DRAWS)):
        plant = replace(drawn, weather=catalogue.WEATHER[city]) if city else drawn
        unlike = all(len({*plant.sheets} & {*other.sheets}) <= shared for other in seen)
        if unlike and plant.weather not in cities and min(_offers(plant)) >= least:
            return plant
    raise SystemExit(f"No such plant in {_MOST_DRAWS:,} draws: ask for less.")


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.energyplus.offer")
    add = parser.add_argument
    add("--plant", nargs="+", type=catalogue.plant, default=list(catalogue.PLANTS.values()))
    add("--draws", type=int, metavar="N", help="sum up the drawn plants 1 to N")
    add("--unseen", type=float, metavar="PERCENT", help="find a plant unlike those, with this much")
    add("--city", choices=catalogue.WEATHER, help="with --unseen: move each drawn plant there")
    add("--shared", type=int, default=0, help="with --unseen: chillers in common with each plant")
    args = parser.parse_args()
    if args.draws:
        offers = np.array([_offers(catalogue.drawn(n + 1)) for n in range(args.draws)])
        for month, shares in zip(MONTHS, offers.T, strict=True):
            low, median, high = np.percentile(shares, (10, 50, 90))
            print(f"{month}: median {median:.1%}, and 8 in 10 from {low:.1%} to {high:.1%}")
        print(f"2.5% in both: {np.mean(offers.min(axis=1) >= 0.025):.1%} of them")
    elif args.unseen:
        _print(_unseen(args.plant, args.unseen / 100, args.city, args.shared))
    else:
        for plant in args.plant:
            _print(plant)


if __name__ == "__main__":
    main()
