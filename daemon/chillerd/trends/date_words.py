"""Dates and times written in other languages, put into the English that the parser reads."""

import re
import unicodedata

# Each month's names in German, French, Spanish, Portuguese, Italian, Dutch, Swedish, Danish,
# Norwegian, Turkish, Polish and Russian, without accents. Three letters of one are enough.
_MONTHS = {
    "Jan": "januar janner janvier enero janeiro gennaio januari ocak styczen stycznia января "
    "январь",
    "Feb": "februar fevrier febrero fevereiro febbraio februari subat luty lutego февраля февраль",
    "Mar": "marz maerz mrz mars marzo marco maart mrt marts mart marzec marca марта",
    "Apr": "april avril abril aprile nisan kwiecien kwietnia апреля апрель",
    "May": "mai mayo maio maggio mei maj mayis maja мая маи",
    "Jun": "juni juin junio junho giugno haziran czerwiec czerwca июня июнь",
    "Jul": "juli juillet julio julho luglio temmuz lipiec lipca июля июль",
    "Aug": "august aout agosto augustus augusti agustos sierpien sierpnia августа",
    "Sep": "september septembre septiembre setembro settembre eylul wrzesien wrzesnia сентября "
    "сентябрь",
    "Oct": "oktober octobre octubre outubro ottobre ekim pazdziernika октября октябрь",
    "Nov": "november novembre noviembre novembro kasim listopada ноября ноябрь",
    "Dec": "dezember decembre diciembre dezembro dicembre desember aralik grudzien grudnia декабря "
    "декабрь",
}
_NUMERALS = ("一", "二", "三", "四", "五", "六", "七", "八", "九", "十", "十一", "十二")
_BY_NUMBER = dict(enumerate(_MONTHS, 1))
_BY_NUMERAL = dict(zip(_NUMERALS, _MONTHS, strict=True))

_YEAR_MONTH_DAY = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]? ?")
_COUNTED_MONTH = re.compile(r"(十[一二]|[一二三四五六七八九十]|\d\d?) ?[月월]")
_WEEKDAY = re.compile(r"\(?(?:(?:星期|[周週]).|.曜日|.요일)\)?|\([月火水木金土日월화수목금토일]\)")
_COUNTED_CLOCK = re.compile(r"(\d\d?)[时時시] ?(\d\d?)[分분](?: ?(\d\d?)[秒초])?")
_HALF_OF_DAY = re.compile(r"(?:(上午|午前|오전)|下午|午後|오후) ?(\d\d?:[\d:]+)?")
_WORD = re.compile(r"[^\W\d_]+\.?")


def with_western_marks(stamp: str) -> str:
    """A Chinese, Japanese or Korean stamp: `2024年6月2日 下午3:00` is `2024-6-2 3:00 PM`."""
    if stamp.isascii():
        return stamp
    stamp = _WEEKDAY.sub(" ", unicodedata.normalize("NFKC", stamp))
    stamp = _YEAR_MONTH_DAY.sub(r"\1-\2-\3 ", stamp)
    stamp = _COUNTED_MONTH.sub(_counted_month, stamp)
    stamp = _COUNTED_CLOCK.sub(lambda m: "{}:{:0>2}:{:0>2}".format(*m.groups("0")), stamp)
    return _HALF_OF_DAY.sub(lambda m: f" {m[2] or ''} {'AM' if m[1] else 'PM'} ", stamp)


def with_english_month(day: str) -> str:
    """The month in English, and no other word: `lun. 3 juin 2024` is `3 Jun 2024`."""
    plain = unicodedata.normalize("NFKD", day.casefold().replace("\u0131", "i"))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    # A weekday comes first, and may look like a month: `mar.` is also Tuesday.
    months = [(word, month) for word in _WORD.finditer(plain) if (month := _month(word[0]))]
    if not months or len(_WORD.findall(plain)) > 5:
        return day
    word, month = months[-1]
    before, after = (
        re.findall(r"\d+", part) for part in (plain[: word.start()], plain[word.end() :])
    )
    return " ".join([*before, month, *after])


def _counted_month(match: re.Match[str]) -> str:
    month = _BY_NUMBER.get(int(match[1])) if match[1].isdecimal() else _BY_NUMERAL[match[1]]
    return month or match[0]


def _month(word: str) -> str | None:
    word = word.removesuffix(".")
    found = [month for month, names in _MONTHS.items() if f" {word}" in f" {names}"]
    return found[0] if len(word) >= 3 and len(found) == 1 else None
