"""Option symbols, in the forms that exchanges and vendors write."""

import datetime as dt
import re
from typing import Any, NamedTuple

from lvbook.desk.reader.exchanges import BLOOMBERG_ROOTS
from lvbook.desk.reader.months import date_of

_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_BLOOMBERG = r"(?P<root>[A-Z][A-Z0-9/]*){} (?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d+) (?P<kind>[CP])" + _STRIKE


class Form(NamedTuple):
    """One way to write symbols, and what that way says of the options.

    Attributes:
        pattern: Has the groups root, year, day and strike, and either month and kind or a `letter` for both.
        exchange: A key of `EXCHANGES`, if the form is used on one exchange only.
        presumed: The usual exercise style of such options.
        padded: Whether a strike of many digits is in thousandths.
        roots: The exchange's roots for those that the form writes otherwise.
    """

    pattern: str
    exchange: str | None
    presumed: str
    padded: bool = False
    roots: dict[str, str] = {}


class Symbol(NamedTuple):
    """What an option's symbol says."""

    root: str
    expiry: dt.date
    kind: str
    strike: float
    form: Form


FORMS = {
    "OCC": Form(
        r"(?:O:|\.)?(?P<root>[A-Z^][A-Z0-9.]{0,5}?)\s*(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<kind>[CP])"
        + _STRIKE,
        "us",
        "american",
        padded=True,
    ),
    "Cboe before 2019": Form(
        rf".*\((?P<root>[A-Z]+)\d?(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?:-\w+)?\)", "us", "american"
    ),
    "TD Ameritrade": Form(
        r"(?P<root>[A-Z][A-Z0-9.]*)_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d)(?P<kind>[CP])" + _STRIKE,
        "us",
        "american",
    ),
    "Bloomberg, an index": Form(
        _BLOOMBERG.format("(?: [A-Z]{2})?") + " INDEX", None, "european", roots=BLOOMBERG_ROOTS
    ),
    "Bloomberg, a known index without its suffix": Form(
        f"(?=(?:{'|'.join(BLOOMBERG_ROOTS)}) )" + _BLOOMBERG.format(""), None, "european", roots=BLOOMBERG_ROOTS
    ),
    "Bloomberg, a US stock": Form(_BLOOMBERG.format("(?: U[A-Z])?") + "(?: EQUITY)?", "us", "american"),
    "Bloomberg, another stock": Form(_BLOOMBERG.format(" [A-Z]{2}") + "(?: EQUITY)?", None, "american"),
    "Deribit": Form(
        r"(?P<root>[A-Z_]+)-(?P<day>\d\d?)(?P<month>[A-Z]{3})(?P<year>\d\d)-(?P<strike>\d+(?:[.D]\d+)?)-(?P<kind>[CP])",
        "deribit",
        "european",
    ),
}
_COMPILED = [(re.compile(form.pattern, re.ASCII), form) for form in FORMS.values()]


def symbol(cell: Any) -> Symbol | None:
    """What a cell says, if it is a symbol in one of `FORMS`."""
    text = str(cell)[:100].upper()
    matches = ((match.groupdict(), form) for pattern, form in _COMPILED if (match := pattern.fullmatch(text)))
    if not (found := next(matches, None)):
        return None
    parts, form = found
    if "letter" in parts:  # A to L are the calls' months, and M to X the puts'
        is_put, index = divmod(ord(parts["letter"]) - ord("A"), 12)
        parts |= {"kind": "CP"[is_put], "month": str(index + 1)}
    if not (expiry := date_of(parts["year"], parts["month"], parts["day"])):
        return None
    digits = parts["strike"].replace("D", ".")  # Deribit's decimal point
    # Eight digits are thousandths. Vendors that drop the padding disagree, so only six or seven are too.
    strike = float(digits) / (1000 if form.padded and len(digits) >= 6 and "." not in digits else 1)
    root = form.roots.get(parts["root"], parts["root"])
    return Symbol(root, expiry, "call" if parts["kind"] == "C" else "put", strike, form)
