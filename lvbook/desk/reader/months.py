"""The names of the months, and the day that a year, a month and a day make."""

import datetime as dt
import unicodedata
from functools import cache, lru_cache

LOCALES = ("en", "de", "de_AT", "fr", "es", "it", "nl", "pt")
OLDER = {"mrz": 3, "maa": 3}  # German and Dutch abbreviations that Babel does not list


def fold(text: str) -> str:
    """`text` in lower case and without accents."""
    return "".join(sign for sign in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(sign))


@cache
def numbers() -> dict[str, int]:
    """The number of each month, by its folded names and abbreviations."""
    from babel.dates import get_month_names

    return OLDER | {
        fold(name).rstrip("."): number
        for locale in LOCALES
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, locale).items()
    }


@lru_cache(maxsize=4096)
def date_of(year: str, month: str, day: str) -> dt.date | None:
    """The date, if there is one. `year` has two digits or four, and `month` is digits or a whole name."""
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        date = dt.date(century + int(year), int(month) if month.isdigit() else numbers()[fold(month)], int(day))
    except (KeyError, ValueError, OverflowError):
        return None
    return date if 1900 < date.year < 2200 else None
