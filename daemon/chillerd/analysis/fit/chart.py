"""A fit beside its data."""

import numpy as np

from chillerd.analysis.fit.regression import covered_range
from chillerd.analysis.fit.result import Fit
from chillerd.analysis.plotting import BLUE, GREY, new_figure, to_bytes


def draw(fit: Fit, name: str, file_format: str) -> bytes:
    samples, (low, high) = fit.samples, covered_range(fit.samples)
    plr = np.linspace(min(fit.min_plr, low), fit.max_plr, 200)
    with new_figure(5.5) as figure:
        axes = figure.subplots()
        curves = [(fit.curve, "curve", "black" if fit.knots else BLUE)]
        shade = samples.condition if fit.knots else GREY
        dots = axes.scatter(samples.plr, samples.power_kw, 5, shade, alpha=0.5, rasterized=True)
        if fit.knots:
            dots.set(cmap="coolwarm", clim=(fit.knots[0], fit.knots[-1]))
            figure.colorbar(dots, label="Condition")
            colours = ("#3b4cc0", GREY, "#b40426")
            curves += zip(fit.curves, (f"at {at:g}" for at in fit.knots), colours, strict=True)
        for terms, label, colour in curves:
            power_kw = np.polynomial.polynomial.polyval(plr, terms)
            axes.plot(plr, power_kw, ":", color=colour)
            axes.plot(
                plr,
                np.where((low <= plr) & (plr <= high), power_kw, np.nan),
                color=colour,
                label=label,
            )
        title = f"{name}: CV(RMSE) {fit.cv_rmse:.1%}; dotted beyond the data"
        axes.set(title=title, xlabel="PLR", ylabel="kW", xlim=(0, None), ylim=(0, None))
        axes.legend()
        return to_bytes(figure, file_format)
