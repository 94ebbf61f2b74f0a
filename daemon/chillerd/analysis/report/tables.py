"""A period's tables, as rows of text with the headings first. The page and the text share them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np

from chillerd.analysis.report.merged_cycles import Mask, Period
from chillerd.pages.template import co2, money, number, percent
from chillerd.plant.units import RT, convert
from chillerd.settings.sections.plant import PlantSettings

Rows = list[list[str]]

_LOAD_BANDS = 8  # the most rows in the table of kW/RT


def local_time(local_s: float) -> datetime:
    return datetime.fromtimestamp(local_s, UTC)


def hours(value: float | None) -> str:
    return number(value, 0 if not value or value >= 100 else 1 if value >= 0.995 else 2)


def kw_per_rt(period: Period, where: Mask | bool = True) -> float | None:
    """Measured, over the time for which both meters were read."""
    both = where & ~np.isnan(period.load + period.measured_kw)
    ton_hours = convert(period.total(period.load, both) or 0.0, period.unit, RT)
    return (period.total(period.measured_kw, both) or 0.0) / ton_hours if ton_hours else None


def modelled_saving(period: Period, where: Mask | bool = True) -> float | None:
    baseline_kwh = period.total(period.baseline_kw, where)
    return (
        1 - (period.total(period.power_kw, where) or 0.0) / baseline_kwh if baseline_kwh else None
    )


def by_month(period: Period, plant: PlantSettings) -> Rows:
    """Money and CO2 are of the measured energy; where there is none, of the modelled."""
    metered = period.total(period.measured_kw) is not None
    prefix, paid_kw = ("", period.measured_kw) if metered else ("modelled ", period.power_kw)

    def row(name: str, where: Mask | bool) -> dict[str, str]:
        paid_kwh = period.total(paid_kw, where)
        return {
            "month": name,
            "hours": hours(period.known_hours(period.hours, where)),
            f"cooling, {period.unit.name}·h": number(period.total(period.load, where)),
            f"{prefix or 'measured '}kWh": number(paid_kwh),
            "kW/RT": number(kw_per_rt(period, where), 3),
            f"{prefix}cost": "" if paid_kwh is None else money(paid_kwh, plant),
            f"{prefix}CO₂": "" if paid_kwh is None else co2(paid_kwh, plant),
            "modelled saving": percent(modelled_saving(period, where)),
            "starts": number(period.starts[np.broadcast_to(where, period.hours.shape)].sum()),
        }

    month = period.local_s.astype("datetime64[s]").astype("datetime64[M]")
    rows = [row(f"{each.item():%b %Y}", month == each) for each in np.unique(month)]
    return _known_columns([*rows, row("all", True)] if len(rows) > 1 else rows)


def by_load(period: Period) -> Rows:
    """Measured kW/RT in bands of load, under chillerd and under the BAS."""
    loaded = (period.load > 0) & ~np.isnan(period.measured_kw)
    if not loaded.any():
        return []
    rough = period.load[loaded].max() / _LOAD_BANDS
    power = 10 ** np.floor(np.log10(rough))
    width = power * next(size for size in (1, 2, 2.5, 5, 10) if power * size >= rough)
    band = np.where(loaded, period.load // width, np.nan)
    return _known_columns(
        [
            {
                f"load, {period.unit.name}": f"{n * width:,g} to {(n + 1) * width:,g}",
                "hours": hours(period.known_hours(period.hours, band == n)),
                "chillerd": number(kw_per_rt(period, (band == n) & (period.ours == 1)), 3),
                "the BAS": number(kw_per_rt(period, (band == n) & (period.theirs == 1)), 3),
            }
            for n in np.unique(band[loaded])
        ]
    )


def by_chiller(period: Period) -> Rows:
    rows = []
    for name, c in period.chillers.items():
        compared = (c.running == 1) & ~np.isnan(c.measured_kw + c.curve_kw)
        measured_kwh, curve_kwh = (period.total(kw, compared) for kw in (c.measured_kw, c.curve_kw))
        rows.append(
            {
                "chiller": name,
                "hours run": hours(period.total(c.running)),
                "starts": number(period.chiller_starts[name]),
                "mean PLR": number(period.mean(c.plr, c.running == 1), 2),
                "measured kWh": number(period.total(c.measured_kw)),
                "over its curve": (
                    f"{measured_kwh / curve_kwh - 1:+z.1%}" if measured_kwh and curve_kwh else "n/a"
                ),
            }
        )
    return _known_columns(rows)


def by_mode(period: Period) -> Rows:
    spent = {str(m): period.hours[period.mode == m].sum() for m in np.unique(period.mode)}
    total = period.hours.sum()
    return [["mode", "hours", "share"]] + [
        [mode, hours(spent[mode]), percent(spent[mode] / total if total else None)]
        for mode in sorted(spent, key=lambda mode: -spent[mode])
    ]


def by_alarm(period: Period, alarms: Iterable[tuple[int, int, str, str]]) -> Rows:
    """Those that stood at some time in the period, the longest first."""
    runs: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for first_cycle, last_cycle, alarm, subject in alarms:
        runs[f"{alarm}: {subject}" if subject else alarm].append((first_cycle, last_cycle))
    found = []
    for name, cycles in runs.items():
        firsts, lasts = np.array(cycles, float).T
        if (within := period.within(period.cycles, firsts, lasts) > 0).any():
            stretch = np.searchsorted(period.first_id, lasts[within].max(), side="right") - 1
            last = f"{local_time(period.local_s[stretch]):%Y-%m-%d}"
            found.append(
                (period.within(period.hours, firsts, lasts).sum(), name, within.sum(), last)
            )
    rows = [[name, number(n), hours(stood), last] for stood, name, n, last in sorted(found)[::-1]]
    return [["alarm", "times", "hours", "last seen"], *rows] if rows else []


def known_rows(rows: Rows) -> Rows:
    """Without those that have no figure."""
    return [row for row in rows if set(row[1:]) - {"", "n/a"}]


def _known_columns(rows: list[dict[str, str]]) -> Rows:
    columns = known_rows([[heading, *(row[heading] for row in rows)] for heading in rows[0]])
    return [list(row) for row in zip(*columns, strict=True)]
