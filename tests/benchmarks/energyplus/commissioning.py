"""The configuration that a careful site would write, from its trends and its data sheets."""

import json
import subprocess
import sys
from copy import deepcopy
from datetime import date
from itertools import count
from pathlib import Path

import chillerd
from chillerd.control.policy import SetpointType
from chillerd.settings import Settings
from tests.benchmarks.energyplus import exports
from tests.benchmarks.energyplus.cache import cached
from tests.benchmarks.energyplus.cases import YEAR, Case, Scenario
from tests.benchmarks.energyplus.plants import CONDENSER_C, SETPOINT_C
from tests.benchmarks.energyplus.sequencer import run_sequencer
from tests.benchmarks.energyplus.towers import BAND_C, FIXED_24

_TRENDED_FROM, _TRENDED_DAYS = (date(YEAR, 4, 22), date(YEAR, 6, 24)), 12
_CONDENSER_RANGE = range(int(CONDENSER_C[0]), int(CONDENSER_C[1]) + 1)
_MEASURED = {
    "load": "kW",
    "flow": "L/s",
    "supply_temp": "C",
    "supply_setpoint": "C",
    "return_temp": "C",
    "condition": "C",
    "plant_power": "kW",
}


def trends(plant, strength=1.0):
    """A folder of trends from days that no benchmark runs, with the lead passed on each day."""

    def fill(folder):
        everything = []
        for start in _TRENDED_FROM:
            case = Case(plant, start, _TRENDED_DAYS, Scenario(strength=strength))
            minutes = run_sequencer(case, rotate_days=1)
            exports.write_trends(folder / "part", case, minutes)
            for part in (folder / "part").iterdir():
                with (folder / part.name).open("ab") as whole:
                    whole.writelines(part.read_bytes().splitlines(True)[bool(whole.tell()) :])
                part.unlink()
            everything += minutes
        (folder / "part").rmdir()
        (folder / "auxiliary_kw.json").write_text(json.dumps(exports.auxiliary_kw(everything)))

    arguments = plant, strength, _TRENDED_FROM, _TRENDED_DAYS
    return cached(f"trends-{plant.name}", arguments, [exports.__file__], fill)


def data_sheets(plant, strength=1.0):
    """The keys of each chiller that are not fitted. They know nothing of a chiller's weakness."""
    auxiliary_kw = json.loads((trends(plant, strength) / "auxiliary_kw.json").read_text())
    return [
        {
            "name": name,
            "capacity": sheet.kw,
            "min_plr": round(sheet.plr_range[0] * _greatest_kw(sheet) / sheet.kw, 2),
            "max_plr": round(min(map(sheet.most_kw, _CONDENSER_RANGE)) / sheet.kw, 3),
            "auxiliary_kw": auxiliary_kw[name],
            "design_flow": round(sheet.flow_l_s, 2),
            "rated_kw": sheet.rated_kw,
        }
        for name, sheet in zip(plant.names, plant.sheets, strict=True)
    ]


def fitted_plant(plant, strength=1.0):
    """The tables of a plant file, with curves from `chillerd fit` and no points."""
    chillers = []
    for keys, sheet in zip(data_sheets(plant, strength), plant.sheets, strict=True):
        fitted = _fit(trends(plant, strength) / f"{keys['name']}.csv", keys, sheet)
        curves = [
            {key: entry[key] for key in ("at", "curve")}
            | {"max_plr": round(sheet.most_kw(entry["at"]) / sheet.kw, 3)}
            for entry in fitted.get("curves", ())
        ]
        chillers.append(keys | {"curve": fitted["curve"], "curves": curves})
    return {"plant": {"name": plant.name, "unit": "kW"}, "chillers": chillers}


def condenser_reset(fan_kw):
    """The section, for a plant where each chiller has its own tower."""
    limits = {"coldest_c": BAND_C[0], "warmest_c": BAND_C[1], "release_c": FIXED_24.water_c}
    return {"fan_kw": fan_kw, "dedicated_towers": True, **limits}


def wired(tables, way, scenario, without=(), valves=0):
    """Settings with every point that the tables call for. With no `way`, the BAS stages.

    `without` names keys to leave out: `flow` for the plant's, `chillers.load` for each chiller's.
    """
    tables, addresses = deepcopy(tables), count(0, 2)

    def analog(table, unit=None):
        return {"table": table, "address": next(addresses), "type": "float32", "unit": unit}

    def flag(table):
        return {"table": table, "address": next(addresses) // 2}

    points = {key: analog("input", unit) for key, unit in _MEASURED.items()}
    points |= {"in_control": flag("coil"), "heartbeat": flag("coil")}
    # With flow and return temperature, the service would not go by the meter at all.
    del points["load" if scenario.meter is None else "return_temp"]
    if "condenser_reset" in tables:
        points |= {"fan_speed": analog("input"), "condenser_setpoint": analog("holding", "C")}
    if "supply_reset" in tables:
        points["supply_setpoint"] = analog("holding", "C")
        points["valves"] = [analog("input") for _ in range(valves)]
    for chiller in tables["chillers"]:
        chiller |= {"running": flag("discrete")}
        chiller |= {"power": analog("input", "kW"), "load": analog("input", "kW")}
        if way:
            chiller["enable"] = flag("coil")
        if way is SetpointType.TEMPERATURE:
            chiller["leaving_setpoint"] = analog("holding", "C")
        elif way and way is not SetpointType.NONE:
            chiller["plr"] = analog("holding")
    for key in without:
        for table in tables["chillers"] if key.startswith("chillers.") else [points]:
            table.pop(key.removeprefix("chillers."), None)
    tables |= {"points": points, "gateway": {"host": "127.0.0.1"}}
    commanding = {"setpoint": way} if way else {"command_chillers": False}
    tables["control"] = tables.get("control", {}) | commanding | {"advisory": False}
    tables["solver"] = {"seed": 1} | tables.get("solver", {})
    return Settings(**tables)


def _greatest_kw(sheet):
    return max(sheet.capacity_kw(SETPOINT_C, condenser_c) for condenser_c in _CONDENSER_RANGE)


def _fit(export, keys, sheet):
    name = keys["name"]
    flags = {
        "--capacity": sheet.kw,
        "--plant-unit": "kW",
        "--min-plr": keys["min_plr"],
        "--max-plr": round(_greatest_kw(sheet) * sheet.plr_range[1] / sheet.kw, 2),
        "--load": f"{name} Load (kW)",
        "--power": f"{name} Power (kW)",
        "--condition": f"{name} CW Entering Temp (°C)",
    }
    command = [
        "fit",
        str(export),
        "--json",
        *(str(word) for pair in flags.items() for word in pair),
    ]

    def fill(folder):
        done = subprocess.run(
            [sys.executable, "-m", "chillerd", *command], capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        (folder / "fit.json").write_text(done.stdout)

    sources = sorted(Path(chillerd.__file__).parent.glob("analysis/fit/*.py"))
    return json.loads((cached("fit", command, sources, fill) / "fit.json").read_text())["chiller"]
