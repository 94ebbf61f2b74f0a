"""One self-contained page for a plant manager."""

import base64
from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from chillerd.analysis.load_history import describe
from chillerd.analysis.pages import charts
from chillerd.analysis.plotting import INSTALL_HINT, can_plot
from chillerd.analysis.replay.baselines import EXACT_UP_TO, Baseline
from chillerd.analysis.replay.study import Study
from chillerd.trends.stamps import to_datetime


def render(study: Study, source: str) -> str:
    summary, history, unit = study.summary(), study.history, study.settings.plant.unit
    exact = len(study.settings.chillers) <= EXACT_UP_TO
    words = {
        "plant": study.settings.plant.name,
        "source": source,
        "first": f"{to_datetime(history.local[0]):%d %B %Y}".lstrip("0"),
        "last": f"{to_datetime(history.local[-1]):%d %B %Y}".lstrip("0"),
        "hours": f"{summary['hours']:,.0f}",
        "rows": f"{summary['rows']:,}",
        "skipped": describe(history.skipped),
        "cooling": f"{study.cooling:,.0f} {unit}·h",
        "best_order": ", ".join(study.best.order),
        "best_method": "the best of all orders" if exact else "the best that a local search found",
    }
    markup = {
        "against_listed": _headline(study, study.listed),
        "against_best": _headline(study, study.best),
        "comparison": _table(study.comparison()),
        "caveats": "".join(f"<p><b>Note:</b> {escape(text)}.</p>" for text in study.caveats()),
        "over_time": _chart(charts.over_time, study, "Load and chillers running, over time"),
        "efficiency": _chart(charts.efficiency, study, "kW/RT against load"),
        "chillers": _chillers(study, summary["hours"]),
    }
    page = Template(files(__package__).joinpath("replay.html").read_text(encoding="utf-8"))
    return page.substitute({key: escape(text) for key, text in words.items()} | markup)


def _headline(study: Study, against: Baseline) -> str:
    saved_kwh = against.energy_kwh.sum() - study.run.energy_kwh.sum()
    way = "less" if saved_kwh >= 0 else "more"
    return f"<b>{abs(study.saving(against)):.1%}</b> {way} energy ({abs(saved_kwh):,.0f} kWh)"


def _table(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>"

    return "\n".join([line(rows[0], "th"), *(line(row, "td") for row in rows[1:])])


def _chillers(study: Study, total_hours: float) -> str:
    return "\n".join(
        f'<tr><td>{escape(name)}</td><td class="wide"><div class="bar" '
        f'style="width:{hours / total_hours:.1%}"></div></td>'
        f"<td>{hours:,.0f}</td><td>{study.run.starts[name]:,}</td></tr>"
        for name, hours in study.run.hours.items()
    )


def _chart(draw: Callable[[Study], bytes], study: Study, description: str) -> str:
    if not can_plot():
        return f'<p class="note">This chart is left out, because {escape(INSTALL_HINT)}.</p>'
    svg = base64.b64encode(draw(study)).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{svg}">'
