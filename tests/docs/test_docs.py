import re
import shutil
import subprocess
import tomllib

import pytest

from chillerd.plant.points import Role
from chillerd.settings import Settings
from chillerd.shipped_files import shipped
from chillerd.telemetry.metrics import StatusCollector
from tests.docs.references import DOCS, MARKED, PAGES, refreshed

RULES = shipped("config/alerts.yml")
FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [code for written_in, code in FENCED.findall(text_of(page)) if written_in == language]


def links(page):
    """Each link's file, and its anchor or an empty string."""
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', text_of(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_generated_tables_match_the_code(page):
    assert text_of(page) == refreshed(text_of(page)), "run: python -m tests.docs.references"


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [
        (file, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    readme, *pages = PAGES
    assert set(pages) <= {file for file, _ in links(readme)}


def test_every_section_of_the_settings_has_its_table():
    shown = {match[2] for page in PAGES for match in MARKED.finditer(text_of(page))}
    assert shown >= Settings.model_fields.keys() - {"gateways"}  # which repeats [gateway]


def test_the_drawing_names_every_point():
    words = set(re.findall(r"\w+", text_of(DOCS / "plant.svg")))
    assert [role for role in Role if role not in words] == []


def test_toml_examples_use_real_sections_and_keys():
    examples = [tomllib.loads(code) for page in PAGES for code in blocks(page, "toml")]
    keys = {key for example in examples for key in example}
    assert keys - Settings.model_fields.keys() - set(Role) == {"stopped_plr"}


def test_the_readmes_python_prints_what_it_says(capsys):
    (code,) = blocks(PAGES[0], "python")
    exec(code, {})
    assert code.endswith(f"# {capsys.readouterr().out}")


def test_every_cycle_field_and_metric_is_documented_and_the_alerts_use_real_ones(plant):
    rig = plant(1, settle=False)
    rig.run()
    manual = text_of(DOCS / "reference" / "logs.md")
    assert [key for key in rig.last if f"`{key}`" not in manual] == ["log_level"]
    families = StatusCollector(lambda: rig.cycle.status).collect()
    metrics = {family.name + "_total" * (family.type == "counter") for family in families}
    assert [name for name in metrics if f"`{name.removeprefix('chillerd_')}`" not in manual] == []
    assert set(re.findall(r"chillerd_\w+", RULES.read_text())) <= metrics


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_alert_rules():
    assert subprocess.run(["promtool", "check", "rules", RULES]).returncode == 0
