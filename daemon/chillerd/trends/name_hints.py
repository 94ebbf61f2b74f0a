"""What the name of a point, a file or a sheet tells."""

import re
import unicodedata

from chillerd.trends.numbers import is_unit
from chillerd.trends.sheet import Origin

_LONGEST = 300
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_JOINT = re.compile(r"^|[\s_.:-]")
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r'])")
_GENERIC = re.compile(r"(present|trend|data)?_?(value|val|reading|data)s?|wert|valeur|valor|\d+")
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
_PERIOD = re.compile(
    rf"(?<![a-z])({_MONTH}|q[1-4](?!\d)|(sheet|part|week|page) ?\d+)(?![a-z])"
    r"|(?<!\d)(19|20)\d\d([-_.]?\d\d){0,5}(?!\d)|\(\d+\)",
    re.IGNORECASE,
)


def fold(name: str) -> str:
    """The same, whatever its case and spacing."""
    return "".join(_plain(name).casefold().split())


def unguarded(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return _FORMULA_GUARD.sub("", name)


def without_unit(name: str) -> str:
    return _BRACKETED.sub(lambda m: "" if is_unit(m[1]) else m[0], _plain(name)).strip()


def unit_in(name: str) -> str | None:
    """As in `CHW Tons`, `CH1.KW` or `Load (kW)`. A lone last letter is likelier a name."""
    name = _plain(name[-_LONGEST:])
    endings = [name[joint.end() :] for joint in _JOINT.finditer(name)][-4:]
    written = [*(text for text in endings if len(text) > 1), *reversed(_BRACKETED.findall(name))]
    return next(filter(is_unit, written), None)


def is_generic(heading: str) -> bool:
    """Whether it says nothing of which point this is, as with `Value`."""
    return bool(_GENERIC.fullmatch(fold(without_unit(heading))))


def family(origin: Origin) -> tuple[str, str]:
    """The names of a file and its sheet, less what only tells one period from another."""
    return _timeless(origin.path.stem), _timeless(origin.sheet)


def _plain(name: str) -> str:
    """With full-width brackets and letters as ordinary ones."""
    return unicodedata.normalize("NFKC", name.replace("º", "°"))


def _timeless(name: str) -> str:
    return _PERIOD.sub("", name).strip(" _-.")
