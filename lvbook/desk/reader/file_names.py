"""What the name of a file or a worksheet says of its options: their expiry, date, kind and vendor."""

import datetime as dt
import re
from dataclasses import replace
from typing import NamedTuple

from lvbook.desk.reader import dates, exchanges, header, layout
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, shown
from lvbook.desk.reader.sheets import Sheet
from lvbook.support.errors import InputError

_DATE = re.compile(
    r"(?<![a-z\d])(?P<marked>exp[a-z]*[-_ ]?)?"
    r"(?P<date>\d{1,4}(?P<gap>[-_. ])(?:\d\d?|[a-z]{3,9})(?P=gap)\d{2,4}|20\d{6}|\d\d?[a-z]{3}\d{2,4}"
    r"|[a-z]{3,9}[-_ ]\d\d?,?[-_ ]\d{4})(?!\d)",
    re.IGNORECASE,
)


class Named(NamedTuple):
    """A date in a name, with whether "exp" stands before it, and the days that it can mean."""

    text: str
    marked: bool
    days: set[dt.date]


def _dates(name: str, order: str | None) -> list[Named]:
    found, at = [], 0
    while match := _DATE.search(name, at):
        readings = dates.readings(match["date"].replace("_", "-"))
        days = {readings[order]} if order and order in readings else set(readings.values())
        found += [Named(match["date"], bool(match["marked"]), days)] if days else []
        at = match.end() if days else match.start() + 1
    return found


def _expiry(name: str, sheet: str, order: str | None) -> Named | None:
    """The date that is marked as the expiry, or else the only one in the worksheet's name, or else in the file's."""
    in_sheet, in_file = _dates(sheet, order), _dates(name, order)
    marked = [date for date in in_sheet + in_file if date.marked]
    return next(iter(marked + [found[0] for found in (in_sheet, in_file) if len(found) == 1]), None)


def _with_expiry(hints: Hints, expiry: Named | None) -> Hints:
    return replace(hints, expiry=expiry.text) if expiry and hints.expiry is None else hints


def holds_quotes(view: Sheet, name: str, hints: Hints) -> bool:
    """Whether a worksheet of the file `name` has a header."""
    return header.find(view, _with_expiry(hints, _expiry(name, view.name, None))) is not None


def read_named(views: list[Sheet], name: str, sheet: str, hints: Hints) -> tuple[Table, Hints]:
    """The table in `views`, and the hints with what its vendor and the names of its file and worksheet add."""
    table = layout.table_in(views, _with_expiry(hints, _expiry(name, sheet, None)))
    lines = [str(cells[0]) for _, cells in table.titles]
    vendor = exchanges.vendor_of(name, *lines, *(column.title for column in table.columns.values()))
    hints = replace(hints, exchange=hints.exchange or vendor.exchange, presumed=vendor.presumed)
    if not NEEDS["expiry"] & table.columns.keys():
        hints = replace(hints, date_order=hints.date_order or vendor.date_order)
        table, hints = _dated_by_name(table, name, sheet, hints)
    for text, whose in ((sheet, "worksheet"), (name, "file")):
        kinds = set(re.findall(r"(?<![a-z])(call|put)s?(?![a-z])", text.lower()))
        # --kind overrules a file's name. Among worksheets of calls and of puts, it chooses.
        if len(kinds) == 1 and not {"kind", "symbol"} & table.columns.keys() and not (whose == "file" and hints.kind):
            table = replace(table, columns=table.columns | {"kind": Column.of(kinds.pop(), table.rows)})
            hints.note(f"The kind of option was taken from the {whose}'s name.")
    return table, hints


def _dated_by_name(table: Table, name: str, sheet: str, hints: Hints) -> tuple[Table, Hints]:
    """For a table with no expiries, the one in its name. An earlier date in the file's name is the quotes'."""
    expiry = _expiry(name, sheet, hints.date_order)
    if expiry is None or len(expiry.days) > 1:
        if hints.expiry is not None:
            return table, hints
        if expiry is None:
            raise header.no_column(["expiry"], "No line of its own gives one either.")
        meanings = " or ".join(sorted(map(str, expiry.days)))
        raise InputError(f"The expiry in the name, {shown(expiry.text)}, may be {meanings}. Give --date-order.")
    (last,) = expiry.days
    if hints.expiry is None:
        hints.note(f"The expiry was taken from the {'worksheet' if expiry.text in sheet else 'file'}'s name.")
        hints = replace(hints, expiry=last)
    earlier = [date.days for date in _dates(name, hints.date_order) if min(date.days) < last and date != expiry]
    return (replace(table, named_day=min(earlier[0])) if list(map(len, earlier)) == [1] else table), hints
