"""A file of many quote dates, one date at a time."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lvbook.desk.reader import clock, containers, dates, header, layout, texts
from lvbook.desk.reader.contracts import Contracts
from lvbook.desk.reader.exchanges import Rules
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.sheets import Row, Sheet
from lvbook.desk.reader.sources import name_of
from lvbook.support.errors import InputError

START = 2**18  # the bytes of a text that show its layout


def split(source: Any, **reading: Any) -> Iterator[tuple[str, Any]]:
    """A label, and a source for `read_quotes(..., **reading)`, for each day of `source` in the order of the file.

    A day is the bytes of a CSV file. Its label is the date in its rows, which for a snapshot may be later than that
    of the quotes. A source of one day, or one whose days cannot be told, is yielded as it is, under its name.
    """
    hints, rules = Hints(**{name: value for name, value in reading.items() if value is not None}), None
    with suppress(InputError):  # `read_quotes` will say what is wrong
        views, rows_of = _opened(source, hints)
        table, found = layout.table_in(views, hints), header.first(views, hints)
        if role := next((role for role in ("date", "snapshot") if role in table.columns), None):
            rules = clock.hours_for(table.columns[role].distinct[:1], Contracts.of(table, hints).rules)
    with TemporaryDirectory() as folder:
        days = _spooled(rows_of(found.sheet), found, found.roles[str(role)][0], rules, Path(folder)) if rules else {}
        if len(days) < 2:
            yield name_of([source]), source
        else:
            yield from ((day, path.read_text("utf-8").encode(hints.encoding or "utf-8")) for day, path in days.items())


def _opened(source: Any, hints: Hints) -> tuple[list[Sheet], Callable[[Sheet], Iterator[Row]]]:
    """The views of a source, and what gives all the rows of one. Of a text, only the start is in memory."""
    with suppress(InputError), containers.damaged("text"), containers.opened(source) as file:
        start = file.read(START) + file.readline(START)
        if (views := layout.views_of(start, hints))[0].separator:
            return views, partial(_streamed, source, hints.encoding or texts.codec(start))
    return layout.views_of(source, hints), Sheet.rows


def _streamed(path: Any, encoding: str, sheet: Sheet) -> Iterator[Row]:
    with containers.damaged("text"), containers.opened(path) as file:
        lines = (line.lstrip("\ufeff") for line in io.TextIOWrapper(file, encoding, "backslashreplace"))
        reader = csv.reader(lines, delimiter=sheet.separator, skipinitialspace=True)
        yield from Sheet(lambda: enumerate(reader, 1)).rows()


def _spooled(rows: Iterator[Row], found: header.Header, at: int, rules: Rules, folder: Path) -> dict[str, Path]:
    """Write each day's rows to a file of its own. A row with no date in the column `at` goes with the one before."""
    top = [cells for _, cells in islice(rows, found.place + 1)]
    title, day_of, day = top[-1][at], lru_cache(4096)(partial(_day, rules)), ""
    paths: dict[str, Path] = {}
    while batch := list(islice(rows, 10_000)):
        by_day: dict[str, list[list[Any]]] = {}
        for _, cells in batch:
            if title in cells:  # the header again, as where files were joined
                top[-1], at = cells, cells.index(title)
            elif day := (at < len(cells) and day_of(cells[at])) or day:
                by_day.setdefault(day, [] if day in paths else list(top)).append(cells)
        for own, part in by_day.items():
            with paths.setdefault(own, folder / str(len(paths))).open("a", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=found.sheet.separator or ",").writerows(part)
    return paths


def _day(rules: Rules, cell: Any) -> str:
    """The trading day of a time stamp, or each day that it may mean."""
    moments = {clock.local(cell, day, rules) for day in dates.readings(cell).values()}
    return " or ".join(sorted(str((clock.in_session(one, rules) if one.minute else one).day) for one in moments))
