"""The figures of docs/solver.md: python -m tests.benchmarks.solver [SECTION ...] [--cases FILE]

FILE is JSON: a list of plants, each with `chillers` (the arguments of `Chiller`) and `optima`
(`load` and `power_kw`). It adds a set beside the paper's cases and the generated ones.
"""

import argparse
import contextlib
import json
import platform
import time
import tracemalloc
from pathlib import Path
from statistics import geometric_mean, mean
from unittest import mock

import numpy as np

from chillerd import Chiller, solve
from chillerd.solver import optimize, search
from chillerd.solver.model import model_of
from chillerd.solver.problem import Problem
from chillerd.solver.states import Space
from chillerd.solver.swarm import Swarm
from chillerd.solver.tuning import Tuning
from tests.benchmarks import rivals
from tests.support.optimum import made_up_plant, on_a_grid
from tests.support.plants import PAPER_OPTIMA, chillers_of

KINDS = ("mixed", "convex", "twins")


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
        sets[file.name] = [
            ([Chiller(**keys) for keys in plant["chillers"]], case["load"], case["power_kw"])
            for plant in json.loads(file.read_text())
            for case in plant["optima"]
        ]
    return sets


def timed(function, *args):
    model_of.cache_clear()  # cold means cold
    began = time.perf_counter()
    return function(*args), 1000 * (time.perf_counter() - began)


def ours(chillers, load):
    return solve(chillers, load, seed=0).power_kw


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def accuracy(sets):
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


def speed(sets):
    methods = {"chillerd": ours, "SCIP": rivals.scip, "--paper": rivals.published}
    methods |= {"plain PSO": rivals.plain_pso, "equal PLR": rivals.equal_plr}
    row("cases", "method", "mean gap", "worst gap", "ms, geometric mean", "ms, worst")
    for name, cases in sets.items():
        for method, function in methods.items():
            runs = [(*timed(function, c, load), kw) for c, load, kw in cases]
            gaps, ms = [max(power / kw - 1, 0) for power, _, kw in runs], [run[1] for run in runs]
            figures = (
                f"{mean(gaps):.3%}",
                f"{max(gaps):.3%}",
                f"{geometric_mean(ms):.2f}",
                f"{max(ms):.0f}",
            )
            row(name, method, *figures)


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


def scale(_):
    row("chillers", "ms, median", "ms, worst", "peak MB", "loosest proof")
    for count in (6, 60, 200):
        plants = [made_up_plant(kind, count, seed=1) for kind in KINDS]
        cases = [
            (p, share * sum(c.capacity for c in p))
            for p in plants
            for share in (0.2, 0.4, 0.6, 0.8)
        ]
        results, ms = zip(*(timed(solve, *case) for case in cases), strict=True)
        tracemalloc.start()
        for case in cases:
            timed(solve, *case)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        proof = max(1 - r.lower_bound_kw / r.power_kw for r in results)
        row(count, f"{np.median(ms):.1f}", f"{max(ms):.0f}", f"{peak_mb:.1f}", f"{proof:.4%}")


def ablation(_):
    """The service's own search. A gap is to the best that any variant found."""
    parts = {
        "nothing": None,
        "the polish": (search.Search, "_polish", lambda *_: None),
        "grid seeds": (search.Search, "_try_loadings", lambda *_, **__: None),
        "price seeds": (Space, "priced_loadings", lambda *_: None),
        "flips and swaps": (Space, "neighbours", lambda _, state, price: state[None]),
        "particle motion": (Swarm, "step", lambda _: None),
    }
    rng = np.random.default_rng(0)
    plants = [tuple(made_up_plant(kind, n, rng)) for n in (8, 12, 24, 60, 200) for kind in KINDS]
    cases = [(p, s * sum(c.capacity for c in p)) for p in plants for s in rng.uniform(0.1, 0.9, 16)]
    row("reserve", "without", "worst gap", f"cases of {len(cases)} over 0.001%")
    for reserve in (0, 0.2):
        problems = [Problem(p, load, min_capacity=load * (1 + reserve)) for p, load in cases]
        found = {}
        for name, part in parts.items():
            with mock.patch.object(*part) if part else contextlib.nullcontext():
                runs = (optimize(p, np.random.default_rng(0), Tuning()) for p in problems)
                found[name] = np.array([run.power_kw for run in runs])
        for name, power_kw in found.items():
            gaps = power_kw / np.min(list(found.values()), axis=0) - 1
            row(reserve, name, f"{gaps.max():.3%}", (gaps > 1e-5).sum())


def main():
    sections = {f.__name__: f for f in (accuracy, speed, warm, scale, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections), help=", ".join(sections))
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="for the generated plants")
    args = parser.parse_args()
    print(f"Python {platform.python_version()}, numpy {np.__version__}, {platform.machine()}")
    sets = case_sets(args.cases, args.seed)
    for name in args.sections:
        print(f"\n{name}")
        sections[name](sets)


if __name__ == "__main__":
    main()
