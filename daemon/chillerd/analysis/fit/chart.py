"""A fit beside its data."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.fit.result import Fit
from chillerd.analysis.load_history import Values
from chillerd.analysis.plotting import new_figure, to_bytes
from chillerd.pages.chart import BLUE, GREY

_COOL_TO_WARM = ("#2440b3", "#2e94b9", "#56626d", "#d9822b", "#b40426")


def traces(fit: Fit) -> Iterator[tuple[str, str, Values, Values, Values]]:
    """Each curve's label, colour, PLRs and kW; and its kW again, blank where it has no data."""
    colours = _COOL_TO_WARM if len(fit.max_plrs) > 3 else _COOL_TO_WARM[::2]
    ways = [
        (f"at {part.at:g}", colour, part.plr_range, top)
        for part, colour, top in zip(fit.coverage(), colours, fit.max_plrs, strict=False)
    ] or [("curve", BLUE, fit.samples.plr_range, fit.max_plr)]
    for (label, colour, seen, top), curve in zip(ways, fit.surface.curves, strict=True):
        low, high = seen or (np.inf, -np.inf)
        plr = np.linspace(min(fit.nameplate.min_plr, low), max(top, high), 100)
        power_kw = polyval(plr, curve)
        yield label, colour, plr, power_kw, np.where((low <= plr) & (plr <= high), power_kw, np.nan)


def draw(fit: Fit, file_format: str) -> bytes:
    samples, knots = fit.samples, fit.surface.knots
    with new_figure(5.5) as figure:
        axes = figure.subplots()
        shade = samples.condition if knots else GREY
        dots = axes.scatter(samples.plr, samples.power_kw, 5, shade, alpha=0.5, rasterized=True)
        if knots:
            dots.set(cmap="coolwarm", clim=(knots[0], knots[-1]))
            figure.colorbar(dots, label="Condition")
        for label, colour, plr, power_kw, supported_kw in traces(fit):
            axes.plot(plr, power_kw, ":", color=colour)
            axes.plot(plr, supported_kw, color=colour, label=label)
        title = f"{fit.nameplate.name}: CV(RMSE) {fit.cv_rmse:.1%}; dotted beyond the data"
        axes.set(title=title, xlabel="PLR", ylabel="kW", xlim=(0, None), ylim=(0, None))
        axes.legend()
        return to_bytes(figure, file_format)
