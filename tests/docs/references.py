"""The docs' reference tables, from the code. To refresh: python -m tests.docs.references"""

import json
import re
from pathlib import Path
from typing import get_args

from chillerd.control.alarms import AlarmKind
from chillerd.control.reasons import Reason
from chillerd.plant.units import Quantity, choices
from chillerd.settings.models import Settings
from chillerd.settings.point_keys import ChillerPoints, PointSettings
from chillerd.settings.sections.chillers import ChillerSettings

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
MARKED = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def keys_of(fields):
    def default(field):
        if field.is_required():
            return "required"
        return "" if field.default is None else f"`{json.dumps(field.default, default=str)}`"

    rows = [(f"`{f.alias or key}`", default(f), f.description) for key, f in fields.items()]
    return table(("Key", "Default", "Meaning"), rows)


def meanings(pairs):
    return "".join(f"- `{name}`: {meaning}\n" for name, meaning in pairs)


def fields_of(name):
    if name == "chillers":
        fields, points = ChillerSettings.model_fields, fields_of("chiller_points")
        return {key: field for key, field in fields.items() if key not in points}
    models = {"chiller_points": ChillerPoints, "point": PointSettings}
    model = models.get(name) or Settings.model_fields[name].annotation
    return next(iter(get_args(model)), model).model_fields  # a section may be optional


def generate(name):
    if name == "reasons":
        return meanings((reason, reason.sentence) for reason in Reason)
    if name == "alarms":
        rows = [(f"`{a}`", a.what, a.action, a.check) for a in AlarmKind]
        return table(("Alarm", "What happened", "What chillerd does", "What to check"), rows)
    if name == "units":
        return table(("Of", "Units"), [(quantity, choices(quantity)) for quantity in Quantity])
    if name in ("points", "chiller_points"):
        return meanings((key, field.description) for key, field in fields_of(name).items())
    return keys_of(fields_of(name))


def refreshed(text):
    return MARKED.sub(lambda match: match[1] + generate(match[2]) + match[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
