"""The parts of a table of savings by month."""

from collections.abc import Sequence

import numpy as np

from chillerd.analysis.load_history import Values
from chillerd.pages.template import co2, money, percent
from chillerd.settings.sections.plant import PlantSettings


def by_month(local: Values, columns: Sequence[Values]) -> dict[str, list[float]]:
    """The sum of each column, under each month's name."""
    months, month = np.unique(
        local.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True
    )
    sums = np.transpose([np.bincount(month, column) for column in columns])
    return {f"{each.item():%b %Y}": row.tolist() for each, row in zip(months, sums, strict=True)}


def saved_headings(plant: PlantSettings) -> list[str]:
    rated = {"money saved": plant.price_per_kwh, "CO₂ saved": plant.co2_kg_per_kwh}
    return ["saved", *(heading for heading, rate in rated.items() if rate is not None)]


def saved_cells(theirs_kwh: float, ours_kwh: float, plant: PlantSettings) -> list[str]:
    saved_kwh = theirs_kwh - ours_kwh
    share = percent(saved_kwh / theirs_kwh if theirs_kwh else None)
    return [share, *filter(None, (money(saved_kwh, plant), co2(saved_kwh, plant)))]
