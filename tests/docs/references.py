"""The docs' reference tables, from the code. To refresh: python -m tests.docs.references"""

import json
import re
from pathlib import Path
from typing import get_args

from chillerd.control.alarms import AlarmKind
from chillerd.control.reasons import Reason
from chillerd.plant.units import Quantity, choices
from chillerd.settings.models import Settings
from chillerd.settings.point_keys import PointSettings
from chillerd.settings.sections.chillers import ChillerSettings

DOCS = Path(__file__).parents[2] / "docs"
MARKED = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def keys_of(model):
    def default(field):
        if field.is_required():
            return "required"
        return "" if field.default is None else f"`{json.dumps(field.default, default=str)}`"

    rows = [
        (f"`{f.alias or key}`", default(f), f.description) for key, f in model.model_fields.items()
    ]
    return table(("Key", "Default", "Meaning"), rows)


def generate(name):
    if name == "reasons":
        return table(("Reason", "Meaning"), [(f"`{r}`", r.sentence) for r in Reason])
    if name == "alarms":
        rows = [(f"`{a}`", a.what, a.action, a.check) for a in AlarmKind]
        return table(("Alarm", "What happened", "What the service does", "What to check"), rows)
    if name == "units":
        return table(("Of", "Units"), [(quantity, choices(quantity)) for quantity in Quantity])
    models = {"chillers": ChillerSettings, "point": PointSettings}
    model = models.get(name) or Settings.model_fields[name].annotation
    return keys_of(next(iter(get_args(model)), model))  # a section may be optional


def refreshed(text):
    return MARKED.sub(lambda match: match[1] + generate(match[2]) + match[3], text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text()))
