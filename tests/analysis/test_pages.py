import numpy as np
import pytest

from chillerd.pages.chart import Chart, Mark, Style, over_time
from chillerd.pages.template import co2, money
from chillerd.settings.sections.plant import PlantSettings
from tests.support.plants import tables_of, write_config

JULY_S = 1_719_792_000


@pytest.fixture
def page(chillerd, tmp_path):
    def page(loads, chillers=3, **tables):
        settings = tables_of(3, **tables)
        settings["chillers"] = settings["chillers"][:chillers]
        config, trend = write_config(tmp_path / "p.toml", settings), tmp_path / "load.csv"
        rows = (f"2024-07-01 {hour:02}:00,{load}" for hour, load in enumerate(loads))
        trend.write_text("\n".join(["Time,Load (RT)", *rows]))
        assert chillerd("replay", config, trend, "--report", tmp_path / "page.html")[0] == 0
        return (tmp_path / "page.html").read_text().partition("<body>")[2]

    return page


def test_a_page_stands_alone_and_keeps_names_as_text(page):
    html = page(
        [900, 1800], plant={"name": "<script>{{ 1 }}", "price_per_kwh": 1, "currency": "<i>"}
    )
    assert "&lt;script&gt;{{ 1 }}" in html
    assert "&lt;i&gt;" in html
    assert html.count("<svg") == 3
    assert not any(text in html for text in ("<script", "<i>", "src=", "href=", "nan"))


def test_a_loss_looks_like_one_and_the_owner_gets_no_advice_on_settings(page):
    html = page([700] * 2 + [0] * 6 + [700] * 2, chillers=1)
    assert 'class="card loss"' in html
    assert 'class="card gain"' not in html
    assert "replay with" not in html
    assert "changing the order" not in html


def test_money_and_carbon_appear_only_where_their_rates_are_given():
    plant = PlantSettings(price_per_kwh=0.12, currency="EUR", co2_kg_per_kwh=0.4)
    assert (money(10_000, plant), co2(10_000, plant)) == ("1,200 EUR", "4.0 t")
    assert (money(-1, plant), co2(-100, plant)) == ("0 EUR", "-40 kg")
    assert money(1, PlantSettings()) == co2(1, PlantSettings()) == ""


def test_a_line_breaks_at_a_gap():
    local = JULY_S + 3600.0 * np.r_[0:10, 50:60]
    _, line = over_time(local, np.full(20, 3600.0), np.arange(20.0))
    assert Chart([line], "", "kW", time=True).layout().path(line).count("M") == 2


@pytest.mark.parametrize("span_s", [0, 90, 86_400, 20 * 86_400, 200 * 86_400, 3650 * 86_400])
@pytest.mark.parametrize("y", [(0, 0), (-3, 7), (0.001, 0.0013), (5e6, 9e6)])
def test_axes_enclose_the_data_with_a_few_ticks(span_s, y):
    mark = Mark([JULY_S, JULY_S + span_s], y, style=Style.DOTS)
    layout = Chart([mark], "", "kW", time=True, from_zero=False).layout()
    assert layout.y_span[0] <= y[0] + 1e-12 <= y[1] + 1e-12 <= layout.y_span[1] + 2e-12
    assert 2 <= len(layout.x_ticks) <= 11
    assert 2 <= len({text for _, text in layout.y_ticks}) == len(layout.y_ticks) <= 8


def test_a_chart_of_nothing_has_no_layout():
    assert Chart([Mark([1, 2], [np.nan, np.nan])], "", "kW").layout() is None
