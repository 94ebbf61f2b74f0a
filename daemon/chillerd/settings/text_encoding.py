"""From the bytes of a settings file to its text.

Nothing in a file marks its code page, and a few short names are too little to tell GBK from CP949.
So bytes that are not UTF-8 are read as Windows-1252 only where that gives Western words. Any other
code page is refused, with what the text would be in each likely one.
"""

import codecs
import re
import unicodedata
from pathlib import Path

from chillerd.errors import InputError
from chillerd.settings.toml_structure import without_comments

_STRAYS = re.compile("[\udc80-\udcff]+")  # the bytes that are not UTF-8
_WORD = re.compile("[A-Za-z\x80-\x9f\xa1-\udc9f\udca1-\U0010ffff]+")  # a no-break space ends one
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
_SIGNS = "\u2018\u2019\u201a\u201c\u201d\u201e\u2013\u2014\xb4\xad«»…•·°²³½¼¾±×µ§®©™€£¥ºª¿¡"
_SIGN_FOR_A_LETTER = re.compile("[³¼¾£¥][a-z]{2}")
_SCRIPTS = {
    "GBK": "\u4e00-\u9fff",
    "CP932": "\u3040-\u30ff\u4e00-\u9fff",
    "CP949": "\uac00-\ud7a3",
    "Big5": "\u4e00-\u9fff",
    "CP1251": "\u0401\u0404\u0406\u0407\u0410-\u044f\u0451\u0454\u0456\u0457",
    "CP1250": "\xc0-\u017f",
}
# Putting accents in order takes time that grows with the square of an unbroken run of them.
_STRETCH = re.compile(r"[\s\S]{1,200}[^\0-\x7f]{0,100}")


def decode(data: bytes, path: Path) -> str:
    """With plain line ends and spaces, and accents in one form."""
    try:
        text = re.sub(r"\r\n?", "\n", data.decode(_unicode_form(data), _errors(data)))
    except UnicodeError:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8") from None
    if _STRAYS.search(text):
        _refuse_other_code_pages(text, path)
        text = text.translate(_WINDOWS_1252)
    text = _STRETCH.sub(lambda match: unicodedata.normalize("NFC", match[0]), text)
    # Text pasted from a manual brings no-break spaces, and an East Asian keyboard types wide ones.
    return re.sub("[\u00a0\u3000]", " ", text).lstrip("\ufeff")


def _unicode_form(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def _errors(data: bytes) -> str:
    return "surrogateescape" if _unicode_form(data) == "utf-8" else "strict"


def _refuse_other_code_pages(text: str, path: Path) -> None:
    """A comment may be in any: nothing reads it."""
    for number, line in enumerate(without_comments(text).split("\n"), 1):
        if _STRAYS.search(line) and not all(map(_is_western, _WORD.findall(line))):
            raise InputError(f"{path}:{number}: {_likely_readings(line)}. Save the file as UTF-8")


def _is_western(word: str) -> bool:
    """Western words have an accent here and there; other scripts give nothing but accents."""
    if _SIGN_FOR_A_LETTER.search(word.translate(_WINDOWS_1252)):
        return False
    for strays in _STRAYS.finditer(word):
        run = strays[0].translate(_WINDOWS_1252)
        if len(run) > 3 or (len(run) > 1 and not re.search("[A-Za-z]", word)):
            return False
        letters = "".join(char for char in run if char not in _SIGNS)
        if not all("À" <= char <= "ž" and char.isalpha() for char in letters):
            return False
        one_case = letters.islower() or letters.replace("ß", "").isupper()
        if len(letters) > 1 and not (one_case or (letters.istitle() and strays.start() == 0)):
            return False
    return True


def _likely_readings(line: str) -> str:
    data = line.encode("utf-8", "surrogateescape")
    readings = []
    for name, script in _SCRIPTS.items():
        reading = data.decode(name, "replace")
        # Besides its own letters, a script may come with full-width digits and punctuation.
        if re.fullmatch(f"[\t -~\xa0№\u3000-\u3011\uff01-\uff5e{script}]*", reading):
            readings.append(f"{name} ({reading.rpartition('=')[2].strip()[:40]})")
    if not readings:
        return "this is not a text file in UTF-8, UTF-16 or Windows-1252"
    return f"this is not UTF-8; its encoding may be {', or '.join(readings)}"
