"""The figures of docs/validation.md: python -m tests.benchmarks.solver [SECTION ...] [--cases FILE]

The sections are race, accuracy, proof, others, warm and ablation. Times are CPU times, and rivals
take turns case by case, so that their ratios hold on a busy machine.

FILE is JSON: a list of plants, each with `chillers` (the arguments of `Chiller`) and `optima`
(`load` and `power_kw`). It adds a set beside the paper's cases and the generated ones.
"""

import argparse
import contextlib
import functools
import json
import platform
import time
from pathlib import Path
from statistics import geometric_mean, mean
from unittest import mock

import numpy as np

from chillerd import Chiller, solve
from chillerd.solver import box_bound, optimize, tpso
from chillerd.solver.branch_and_bound import Proof
from chillerd.solver.model import model_of
from chillerd.solver.on_off_states import Space
from chillerd.solver.problem import Problem
from chillerd.solver.swarm import Swarm
from chillerd.solver.tuning import Tuning
from tests.benchmarks import rivals
from tests.support.optimum import in_service, made_up_plant, on_a_grid
from tests.support.plants import PAPER_OPTIMA, chillers_of
from tests.support.problems import BANDS

KINDS = ("mixed", "convex", "twins")
UNHURRIED = Tuning(
    time_limit_s=600
)  # the limit is on the wall clock, which a busy machine runs down


@functools.cache
def case_sets(file, seed):
    """Each case is (chillers, load, optimum)."""
    paper = [
        (chillers_of(c), *optimum) for c in PAPER_OPTIMA for optimum in PAPER_OPTIMA[c].items()
    ]
    sets = {"paper": paper, "generated": []}
    rng = np.random.default_rng(seed)
    for count in (8, 12, 24, 60):
        for kind in KINDS:
            chillers = made_up_plant(kind, count, rng)
            for share in rng.uniform(0.1, 0.95, 4):
                load = round(share * sum(c.capacity for c in chillers))
                sets["generated"].append((chillers, load, on_a_grid(chillers, load)))
    if file:
        sets[file.name] = cases_in(file)
    return sets


def cases_in(file):
    return [
        ([Chiller(**keys) for keys in plant["chillers"]], case["load"], case["power_kw"])
        for plant in json.loads(file.read_text())
        for case in plant["optima"]
    ]


def timed(function, *args):
    model_of.cache_clear()  # cold means cold
    began = time.process_time()
    return function(*args), 1000 * (time.process_time() - began)


def ours(chillers, load):
    return solve(chillers, load, seed=0).power_kw


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def race(args):
    """Cold solves with their bound. Excess power is over that bound, so it is an upper limit."""
    rng = np.random.default_rng(args.seed)
    solve(chillers_of(1), 5000), rivals.highs(chillers_of(1), 5000, "choose")  # load their code
    row(
        "chillers",
        "method",
        "ms, geometric mean",
        "ms, worst",
        "ratio",
        "worst excess",
        "no answer",
    )
    for count in (6, 12, 24, 60, 200):
        runs = {"chillerd": [], "HiGHS": [], "HiGHS, no presolve": []}
        for kind in KINDS * 4:
            chillers = made_up_plant(kind, count, rng)
            load = rng.uniform(0.1, 0.95) * sum(c.capacity for c in chillers)
            found, ms = timed(functools.partial(solve, seed=0), chillers, load)
            results = [(found.power_kw, ms)]
            results += [rivals.highs(chillers, load, presolve) for presolve in ("choose", "off")]
            for taken, (power_kw, ms) in zip(runs.values(), results, strict=True):
                assert power_kw >= found.lower_bound_kw * (1 - 1e-6)
                taken.append((ms, power_kw / found.lower_bound_kw - 1))
        our_ms = geometric_mean(ms for ms, _ in runs["chillerd"])
        for method, taken in runs.items():
            ms, excess = zip(*taken, strict=True)
            answered = [fraction for fraction in excess if fraction < np.inf]
            typical = geometric_mean(ms)
            worst = f"{max(answered):.4%}" if answered else ""
            times = f"{typical:.1f}", f"{max(ms):.0f}", f"{typical / our_ms:.1f}"
            row(count, method, *times, worst, len(excess) - len(answered))


def proof(args):
    """The service's `gap`, with a reserve of 20% and random must-run and must-stay-off sets."""
    rng = np.random.default_rng(args.seed)
    groups = {
        f"{count} chillers": [made_up_plant(kind, count, rng) for kind in KINDS * 5]
        for count in (6, 12, 24, 60)
    }
    groups["24 alike"] = [made_up_plant("alike", 24, rng) for _ in range(3)]
    if args.cases:
        groups[args.cases.name] = [case[0] for case in cases_in(args.cases)]
    row("plants", "commanding", "worst gap", "ms, median", "ms, worst")
    for name, plants in groups.items():
        for way, band in BANDS.items():
            proving = functools.partial(optimize, prove=True)
            runs = [timed(proving, in_service(p, band, rng), rng, UNHURRIED) for p in plants]
            gap, ms = max(found.gap for found, _ in runs), [ms for _, ms in runs]
            row(name, way, f"{gap:.4%}", f"{np.median(ms):.1f}", f"{max(ms):.0f}")


def accuracy(args):
    sets = case_sets(args.cases, args.seed)
    row("cases", "seeds", "worst gap", "loosest bound")
    for name, cases in sets.items():
        seeds = 50 if name == "paper" else 20
        runs = [(solve(c, load, seed=s), kw) for c, load, kw in cases for s in range(seeds)]
        gap = f"{max(r.power_kw / kw - 1 for r, kw in runs):.5%}"
        if name == "paper":
            gap = f"{max(abs(r.power_kw - kw) for r, kw in runs):.5f} kW"
        assert all(r.lower_bound_kw <= kw + 0.001 for r, kw in runs)
        row(
            f"{len(cases)} {name}",
            seeds,
            gap,
            f"{max(1 - r.lower_bound_kw / kw for r, kw in runs):.4%}",
        )
    gaps = [
        abs(rivals.published(c, load, s) - kw) for c, load, kw in sets["paper"] for s in range(50)
    ]
    row("17 paper, --paper", 50, f"{max(gaps):.5f} kW", "")


def others(args):
    methods = {"chillerd": ours, "SCIP": rivals.scip, "--paper": rivals.published}
    methods |= {"plain PSO": rivals.plain_pso, "equal PLR": rivals.equal_plr}
    row("cases", "method", "mean excess", "worst excess", "ms, geometric mean")
    for name, cases in case_sets(args.cases, args.seed).items():
        runs = {method: [] for method in methods}
        for chillers, load, optimum_kw in cases[:: 1 if name == "paper" else 4]:
            for method, function in methods.items():
                power_kw, ms = timed(function, chillers, load)
                runs[method].append((max(power_kw / optimum_kw - 1, 0), ms))
        for method, taken in runs.items():
            excess, ms = zip(*taken, strict=True)
            figures = f"{mean(excess):.3%}", f"{max(excess):.3%}", f"{geometric_mean(ms):.2f}"
            row(f"{len(ms)} {name}", method, *figures)


def warm(_):
    row("12 chillers", "warm evaluations", "cold", "ratio", "worst excess power")
    for kind in KINDS:
        chillers, pairs, last = made_up_plant(kind, 12, seed=1), [], None
        capacity = sum(c.capacity for c in chillers)
        for share in 0.55 - 0.35 * np.cos(np.linspace(0, 2 * np.pi, 288)):
            last = solve(chillers, share * capacity, seed=0, warm=last)
            pairs.append((last, solve(chillers, share * capacity, seed=0)))
        hot, cold = (mean(pair[i].evaluations for pair in pairs) for i in (0, 1))
        excess = max(w.power_kw / c.power_kw - 1 for w, c in pairs)
        row(kind, f"{hot:.0f}", f"{cold:.0f}", f"{hot / cold:.2f}", f"{excess:.4%}")


def ablation(_):
    """The service's own search, less one part. Excess is over the whole search's bound."""
    parts = {
        "nothing": None,
        "the proof's leads": (Proof, "close", lambda *_: []),
        "the polish": (
            tpso,
            "polish",
            lambda rows, output: (box_bound.power_kw(rows, output), 0.0),
        ),
        "price seeds": (Space, "priced_loadings", lambda *_: []),
        "particle motion": (Swarm, "step", lambda _: None),
    }
    rng = np.random.default_rng(0)
    plants = [tuple(made_up_plant(kind, n, rng)) for n in (8, 12, 24, 60, 200) for kind in KINDS]
    cases = [(p, s * sum(c.capacity for c in p)) for p in plants for s in rng.uniform(0.1, 0.9, 16)]
    row("reserve", "without", "worst excess", f"cases of {len(cases)} over 0.001%")
    for reserve in (0, 0.2):
        problems = [Problem(p, load, min_capacity=load * (1 + reserve)) for p, load in cases]
        bounds_kw = None
        for name, part in parts.items():
            with mock.patch.object(*part) if part else contextlib.nullcontext():
                runs = [
                    optimize(p, np.random.default_rng(0), UNHURRIED, prove=True) for p in problems
                ]
            if bounds_kw is None:
                bounds_kw = np.array([run.power_kw / (1 + run.gap) for run in runs])
            excess = np.array([run.power_kw for run in runs]) / bounds_kw - 1
            row(reserve, name, f"{excess.max():.4%}", (excess > 1e-5).sum())


def main():
    sections = {f.__name__: f for f in (race, accuracy, proof, others, warm, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections), help=", ".join(sections))
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="for the generated plants")
    args = parser.parse_args()
    print(f"Python {platform.python_version()}, numpy {np.__version__}, {platform.machine()}")
    for name in args.sections:
        print(f"\n{name}")
        sections[name](args)


if __name__ == "__main__":
    main()
