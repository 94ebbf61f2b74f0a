"""What a point's name says: which quantity it is, and the parts that tell whose it is."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from chillerd.analysis.survey.point_vocabulary import LETTERS, MEANINGS, PHRASES, Word

_LONGEST_NAME = 300
_LONGEST_COMPOUND = 40
_JOINED_SHORT_WORDS = ("kw", "ch", "cw", "oa", "el", "sp", "dp")
_ASIAN = "|".join(sorted((word for word in MEANINGS if not word.isascii()), key=len, reverse=True))
_TOKEN = re.compile(rf"{_ASIAN}|%|/|\d+|(?:(?!{_ASIAN})[^\W\d_])+")
_CAMEL_CASE = re.compile(
    r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})"
)
_KILOWATT = re.compile(r"kW(?:[Hh]r?|th|[rte])?(?![a-z])")
_PHRASES = [(re.compile(rf"\b(?:{old})\b"), new) for old, new in PHRASES.items()]
# As in CHWST, ECWT, CHWRWT, CDWFLOW, TCHWS and LWT.
_WATER_CODE = re.compile(
    r"(?P<a>t)?(?P<b>[el])?(?P<water>chw|cdw|cndw|cw|cond|evap|w(?=t))(?P<c>[srel])?w?"
    r"(?P<d>t|tmp|temp|f|fl|flw|flow|fwr|dp|dt)?(?P<e>sp|stpt)?"
)


@dataclass(frozen=True)
class NameParts:
    says: frozenset[Word]
    number: str | None
    """The one that goes with a word for a chiller, as in `CH-01` or `Chiller B`."""
    labels: tuple[str, ...]
    """The other numbers, and the words that we do not know."""


def words_of(name: str) -> list[str]:
    """In lower case, with words that were run together taken apart."""
    name = unicodedata.normalize("NFKC", name[-_LONGEST_NAME:])
    name = re.sub(r"\$([0-9a-f]{2})", lambda code: chr(int(code[1], 16)), name)  # Niagara's escapes
    name = _CAMEL_CASE.sub(" ", _KILOWATT.sub(lambda unit: f" {unit[0].lower()} ", name))
    name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.casefold()))
    tokens = _TOKEN.findall(unicodedata.normalize("NFC", name))
    text = " ".join(word for token in tokens for word in _taken_apart(token))
    for old, new in _PHRASES:
        text = old.sub(new, text)
    return text.replace("/", " ").split()


def parts_of(words: Sequence[str]) -> NameParts:
    kinds = [MEANINGS.get(word) for word in words]
    number, used = _chiller_number(words, kinds)
    labels = []
    for at, (word, kind) in enumerate(zip(words, kinds, strict=True)):
        before = kinds[at - 1] if at else Word.FILLER
        if kind or at in used or (before is Word.SECTION and _is_index(word)):
            continue
        if not word.isdecimal():
            labels.append(word)
        elif before is None and not words[at - 1].isdecimal() and at - 1 not in used:
            labels[-1:] = [f"{words[at - 1]} {_bare(word)}"]  # NAE 1 and FC 1 are not the same 1
        else:
            labels.append(_bare(word))
    return NameParts(frozenset(filter(None, kinds)), number, tuple(labels))


def _chiller_number(words: Sequence[str], kinds: Sequence[Word | None]) -> tuple[str | None, range]:
    """The last one in the name, and the places of its words."""
    for at in reversed([at for at, kind in enumerate(kinds) if kind is Word.CHILLER]):
        start = at + 1 + (words[at + 1 : at + 2] in (["no"], ["nr"]))
        first, second, third = [*words[start : start + 3], "", "", ""][:3]
        if first.isdecimal():
            letter = second if second in ("a", "b") and not third.isdecimal() else ""
            return _bare(first) + letter.upper(), range(start, start + 1 + len(letter))
        if _is_index(first) and not second.isdecimal():
            return first.upper(), range(start, start + 1)
        before = at - 1 - (words[at - 1] in ("号", "號"))  # Chinese puts the number first
        if not words[at].isascii() and before >= 0 and words[before].isdecimal():
            return _bare(words[before]), range(before, before + 1)
    return None, range(0)


def _is_index(word: str) -> bool:
    return word.isdecimal() or (len(word) == 1 and "a" <= word <= "h")


def _bare(number: str) -> str:
    return number.lstrip("0") or "0"


@lru_cache(maxsize=4096)
def _taken_apart(token: str) -> tuple[str, ...]:
    """A token is taken apart only if every piece of it is known."""
    if token in MEANINGS or len(token) > _LONGEST_COMPOUND:
        return (token,)
    if code := _WATER_CODE.fullmatch(token):
        return tuple(_spelled_out(code))
    for cut in range(len(token) - 2, 1, -1):
        head, rest = token[:cut], token[cut:]
        if head in MEANINGS and _may_be_joined(head):
            for end in filter(_may_be_joined, (rest, rest.removeprefix("s"))):  # German joins by s
                if all(word in MEANINGS for word in _taken_apart(end)):
                    return (head, *_taken_apart(end))
    return (token,)


def _may_be_joined(word: str) -> bool:
    """Most short words also turn up by chance: `North` is not `no` and `RTh`."""
    return len(word) > 2 or word in _JOINED_SHORT_WORDS


def _spelled_out(code: re.Match[str]) -> Iterator[str]:
    for piece in filter(None, code.groups()):
        yield "water" if piece == "w" else LETTERS.get(piece, piece)
