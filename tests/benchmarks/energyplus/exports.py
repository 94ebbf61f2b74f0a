"""A run as CSV: the trends that a BAS would export, and a trace for diagnosis."""

import csv
from statistics import fmean

from tests.benchmarks.energyplus.plants import SETPOINT_C


def write_trends(folder, case, minutes, every=5):
    """A file for each chiller, and plant.csv. Each row is a sample, not a mean."""
    samples = minutes[::every]
    plant = {
        "Plant Load (kW)": lambda m: m.metered_kw,
        "Plant Power (kW)": lambda m: m.power_kw,
        "CHW Flow (L/s)": lambda m: m.flow_l_s,
        "CHW Supply Temp (°C)": lambda m: m.supply_c,
        "CHW Supply Setpoint (°C)": lambda m: SETPOINT_C,
        "CHW Return Temp (°C)": lambda m: m.return_c,
        "CW Supply Temp (°C)": lambda m: m.condenser_c,
    }
    folder.mkdir(parents=True, exist_ok=True)
    rows = [{title: value(m) for title, value in plant.items()} for m in samples]
    _write(folder / "plant.csv", case, samples, rows)
    for name in case.plant.names:
        rows = [
            {
                f"{name} Load (kW)": c.load_kw,
                f"{name} Power (kW)": c.power_kw,
                f"{name} CW Entering Temp (°C)": c.condenser_c,
            }
            for c in (m.chillers[name] for m in samples)
        ]
        _write(folder / f"{name}.csv", case, samples, rows)


def auxiliary_kw(minutes):
    """What each chiller's pumps and fan draw while it runs, on average."""
    return {
        name: round(fmean(m.chillers[name].auxiliary_kw for m in minutes if name in m.running), 1)
        for name in set().union(*(m.running for m in minutes))
    }


def write_trace(path, case, minutes, notes):
    """A row for each minute. `notes` adds columns to some of them, by their index."""
    rows = []
    for m in minutes:
        row = {key: getattr(m, key) for key in _OF_THE_PLANT}
        for name, c in m.chillers.items():
            row |= {f"{name} {key}": getattr(c, key) for key in _OF_A_CHILLER}
        rows.append(row | notes.get(m.index, {}))
    _write(path, case, minutes, rows)


_OF_THE_PLANT = (
    *("load_kw", "metered_kw", "flow_l_s", "supply_c", "power_kw"),
    *("wet_bulb_c", "condenser_setpoint_c", "condenser_c", "fan_speed"),
)
_OF_A_CHILLER = ("running", "load_kw", "power_kw", "auxiliary_kw", "leaving_c")


def _write(path, case, minutes, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, ["Time", *dict.fromkeys(key for row in rows for key in row)])
        table.writeheader()
        for m, row in zip(minutes, rows, strict=True):
            cells = {key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()}
            table.writerow({"Time": f"{case.stamp(m.index):%Y-%m-%d %H:%M}"} | cells)
