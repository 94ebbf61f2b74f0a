"""`chillerd solve`."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from chillerd.cli.arguments import add_config, add_json, number, table, warn, whole
from chillerd.errors import InputError
from chillerd.plant.chiller import Chiller, total_power_kw
from chillerd.plant.fixed_order import baseline
from chillerd.settings import Purpose, load_settings
from chillerd.settings.to_policy import policy_for
from chillerd.solver.api import dispatch
from chillerd.solver.problem import Dispatch

EXAMPLE = "chillerd solve config/case-1.toml --load 5717 --load 5334"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add = parser.add_argument
    add("--load", type=number(0), action="append", required=True, metavar="X", help="may repeat")
    add("--condition", type=number(), metavar="X", help="use the chillers' curves at this value")
    add("--seed", type=whole(0), metavar="N", help="make the run repeat")
    add("--paper", action="store_true", help="run TPSO as published, for 500 iterations")
    add("--warm", action="store_true", help="start each load from the one before")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.paper and args.warm:
        raise InputError("--warm: the published algorithm has no warm start. Drop it, or --paper")
    settings = load_settings(args.config, Purpose.PLANT)
    chillers = [machine.at(args.condition) for machine in policy_for(settings).machines]
    seed, tuning = (
        settings.solver.seed if args.seed is None else args.seed,
        settings.solver.tuning(),
    )
    if settings.control.max_running or any(c.priority != "normal" for c in settings.chillers):
        warn(["`solve` leaves out max_running and priority. `replay` and the service follow them"])
    result = None
    for index, load in enumerate(args.load):
        rng, warm = np.random.default_rng(seed), result if args.warm else None
        result = dispatch(chillers, load, rng, tuning, warm, paper=args.paper)
        if args.json:
            print(json.dumps({k: v for k, v in asdict(result).items() if not k.startswith("_")}))
        else:
            print("\n" * bool(index) + _describe(result, chillers, settings.plant.unit))
    return 0


def _describe(result: Dispatch, chillers: Sequence[Chiller], unit: str) -> str:
    rows = [["chiller", "PLR", unit, "kW"]]
    for c in chillers:
        plr = result.plr[c.name]
        running = [f"{plr:.3f}", f"{plr * c.capacity:.1f}", f"{c.power_kw(plr):.3f}"]
        rows.append([c.name, *(running if plr else ["off", "", ""])])
    made = result.load - result.unmet_load + result.surplus_load
    rows.append(["total", "", f"{made:.1f}", f"{result.power_kw:.3f}"])
    baseline_kw = total_power_kw(chillers, baseline(chillers, result.load))
    lines = [
        table(rows, "<>>>"),
        f"No loading beats {result.lower_bound_kw:.3f} kW; the baseline is {baseline_kw:.3f} kW.",
        f"{result.evaluations:,} evaluations in {result.solve_ms:.1f} ms.",
    ]
    if result.unmet_load:
        lines.append(f"{result.unmet_load:.1f} {unit} is unmet: the load is above capacity.")
    if result.surplus_load:
        lines.append(
            f"{result.surplus_load:.1f} {unit} is surplus: no set runs as low as the load."
        )
    return "\n".join(lines)
