import re
import shutil
import subprocess

import pytest

from chillerd.settings import Settings
from chillerd.shipped_files import shipped
from chillerd.telemetry.metrics import StatusCollector
from tests.docs.references import DOCS, MARKED, refreshed

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
RULES = shipped("config/alerts.yml")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_matches_the_code_and_its_links_lead_somewhere(page):
    text = page.read_text()
    assert text == refreshed(text), "run: python -m tests.docs.references"
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http)([^)#]+)", text))


def test_every_section_of_the_settings_has_its_table():
    shown = {match[2] for match in MARKED.finditer((DOCS / "settings.md").read_text())}
    assert shown >= Settings.model_fields.keys() - {"gateways"}  # which repeats [gateway]


def test_every_cycle_field_and_metric_is_documented_and_the_alerts_use_real_ones(plant):
    rig = plant(1, settle=False)
    rig.run()
    manual = (DOCS / "operating.md").read_text()
    assert [key for key in rig.last if f"`{key}`" not in manual] == ["log_level"]
    families = StatusCollector(lambda: rig.cycle.status).collect()
    metrics = {family.name + "_total" * (family.type == "counter") for family in families}
    assert [name for name in metrics if f"`{name.removeprefix('chillerd_')}`" not in manual] == []
    assert set(re.findall(r"chillerd_\w+", RULES.read_text())) <= metrics


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_alert_rules():
    assert subprocess.run(["promtool", "check", "rules", RULES]).returncode == 0
