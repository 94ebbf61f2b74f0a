"""The configuration that a survey leads to: the map's settings, with fitted curves for trends."""

from chillerd.analysis.survey.comparison import Survey
from chillerd.analysis.toml_writing import toml_comment, toml_lines, toml_value

_HEAD = """\
# `check`, `solve` and `replay` take this as it is. To run the service, add [gateway] and the
# points: `chillerd init` writes a template of them."""


def plant_toml(survey: Survey) -> str:
    trend_map, lines = survey.trend_map, [_HEAD]
    conditions = (trends.get("condition") for trends in (trend_map.plant, *trend_map.chillers))
    if condition := next(filter(None, conditions), None):
        name = toml_value(condition.trend)
        lines.append(
            toml_comment(
                f"The curves follow {name}: wire it as points.condition, in the same unit."
            )
        )
    if survey.weather:
        lines.append("# No condition was trended. The curves are for the weather of the mean load.")
    sections = {"plant": {"unit": survey.settings.plant.unit}, **trend_map.tables}
    if wanted := trend_map.settings.release.chillers:
        bare = {c.get("name") for c in trend_map.tables["chillers"] if "curve" not in c}
        listed = [name for name in wanted if name not in bare.intersection(survey.unfitted)]
        sections["release"] = {**sections["release"], "chillers": listed}
    for section, keys in sections.items():
        if section != "chillers" and keys:
            lines += ["", f"[{section}]", *toml_lines(keys)]
    fits = {fit.nameplate.name: fit for fit in survey.fits}
    for chiller, given in zip(
        trend_map.settings.chillers, trend_map.tables["chillers"], strict=True
    ):
        if fit := fits.get(chiller.name):
            kept = {key: value for key, value in given.items() if key not in ("curve", "curves")}
            lines += ["", fit.as_toml(kept)]
        elif "curve" in given:
            lines += ["", "# It ran too little to fit, so this is the map's curve."]
            lines += ["[[chillers]]", *toml_lines(given)]
        else:
            lines += ["", "# It ran too little to fit. Give it a curve from its maker's data."]
            block = ["[[chillers]]", *toml_lines(given), "curve = [a, b, c, d]"]
            lines += map(toml_comment, block)
    return "\n".join(lines) + "\n"
