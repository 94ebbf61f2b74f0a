"""The kinds of value that settings are made of."""

import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_NAME_LENGTH = 64
_HIGHEST_PLR = 2
_YEAR_S = 366 * 86400


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def shown(value: Any) -> str:
    """A value as a message quotes it: on one line, and short."""
    return repr(value)[:80]


def one_of(choices: Iterable[str]) -> BeforeValidator:
    """Accepts any of `choices`, in any letter case or width."""
    spellings = {choice.casefold(): choice for choice in choices}

    def choose(value: Any) -> str:
        typed = unicodedata.normalize("NFKC", str(value).strip()[:MAX_NAME_LENGTH])
        if (choice := spellings.get(typed.casefold())) is None:
            quoted = ", ".join(f'"{choice}"' for choice in spellings.values())
            raise ValueError(f"found {shown(value)}; use one of {quoted}")
        return choice

    return BeforeValidator(choose)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"found {str(value).lower()}; write a number")
    return value


def _not_percent(plr: float) -> float:
    if plr > _HIGHEST_PLR:
        raise ValueError(f"found {plr:g}; a PLR is a fraction, such as 0.4 for 40%")
    return plr


def _host(text: Any) -> Any:
    if isinstance(text, str):
        text = text.strip()
        if text.startswith("["):
            raise ValueError(f"found {shown(text)}; write an IPv6 address without brackets")
        if not (text and text.isprintable()) or text.count(":") == 1 or set(text) & set("/ "):
            raise ValueError(
                f"found {shown(text)}; write just the name or address, and the port apart"
            )
    return text


def plain_name(text: str) -> str:
    if not (text.strip() and text.isprintable() and len(text) <= MAX_NAME_LENGTH):
        raise ValueError(f"found {shown(text)}; use 1 to {MAX_NAME_LENGTH} printable characters")
    return text.strip()


def _four_terms(terms: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(terms) <= 4:
        raise ValueError(
            f"found {len(terms)} numbers; write up to four, [a, b, c, d], "
            "with a decimal point in each and not a decimal comma"
        )
    return (*terms, 0.0, 0.0, 0.0)[:4]


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Count = Annotated[Whole, Field(ge=0, le=1_000_000)]
Seconds = Annotated[Number, Field(ge=0, le=_YEAR_S)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Plr = Annotated[Number, Field(gt=0), AfterValidator(_not_percent)]
Port = Annotated[Whole, Field(ge=1, le=65535)]
DeviceId = Annotated[Whole, Field(ge=0, le=255)]
Host = Annotated[str, BeforeValidator(_host)]
Name = Annotated[str, AfterValidator(plain_name)]
Terms = Annotated[
    tuple[Annotated[Number, Field(ge=-1e9, le=1e9)], ...], AfterValidator(_four_terms)
]


def celsius(low: float, high: float) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            hint = f": {value:g} °F is {(value - 32) / 1.8:.1f} °C" if value > high else ""
            raise ValueError(f"found {value:g}; write it in °C, from {low:g} to {high:g}{hint}")
        return value

    return AfterValidator(check)
