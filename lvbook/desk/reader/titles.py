"""What the lines of text around a table say: its date, its spot and its exercise style."""

import re
from collections.abc import Iterator
from typing import Any

from lvbook.desk.reader import clock, dates, names
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.numbers import Column, Numbers, is_number, shown, tidy
from lvbook.support.errors import InputError

LONGEST_LINE = 2000  # characters
_NUMERIC = re.compile(r"(?<![\w.])\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d|\.\d)|\d{4}年\d\d?月\d\d?")
# A line with one of these words may be about another day, so only a date that is labelled as the quotes' counts.
_OTHER_DAY = re.compile(
    r"(?:(?<![a-z])|(?<=last))(exp|expir\w*|matur(es?|ity|ities|ing)|verfall\w*|[ée]ch[ée]ance|export(ed)?|generated|"
    r"created|printed|updated|ex-?div\w*|ex-date|(creation|generation|print|dividend|earnings|settlement)[ _]?date)"
    r"(date|time|at|on)?(?![a-z])",
    re.IGNORECASE,
)
_QUOTE_DAY = re.compile(r"(?<!updated )\b(as of|(quotes|prices) (of|on|at)|(quote|trade) date)\W*$", re.IGNORECASE)
_STYLE = r"\b{0}\W*(style|exercise|option|call|put)|\b(style|exercise|type)\W*{0}\b"
_COMPANY = re.compile(r"\b[A-Z][a-z]+[ -](American|European)(?=\W*(?i:option|call|put))")  # Anglo American options


def _lines(table: Table) -> Iterator[tuple[int, str]]:
    """Each title as one text again, since a separator may have cut a date in two."""
    for row, cells in table.titles:
        texts = [str(cell) for cell in map(tidy, cells) if cell is not None]
        yield row, (" " if table.separator == " " else ", ").join(texts)[:LONGEST_LINE]


def _stamps(line: str) -> Iterator[str]:
    """Each date in a line that may be the quote date, with its time if it has just one."""
    times = list(clock.TIME.finditer(line))
    bare = clock.TIME.sub(lambda time: " " * len(time[0]), line)
    spans = [match.span() for match in _NUMERIC.finditer(bare) if dates.readings(match[0])]
    for match, _ in dates.named_dates(bare):
        if len(match["year"]) == 4 and not re.match(r"\.\d", bare[match.end("year") :]):  # and no price
            spans.append(match.span(1))
    spans.sort()
    for index, (start, end) in enumerate(spans):
        if _OTHER_DAY.search(line) and not _QUOTE_DAY.search(line[:start]):
            continue
        first = start if len(spans) > 1 else 0
        last = spans[index + 1][0] if index + 1 < len(spans) else len(line)
        own = [time[0].lstrip("T") for time in times if first <= time.start() < last]
        yield " ".join(bare[start:end].split() + (own if len(own) == 1 else []))


def quote_date(table: Table, strict: bool) -> Column | None:
    """The date in the titles, or else in the file's name. Titles that give two are refused if `strict`."""
    found = [(row, stamp) for row, line in _lines(table) for stamp in _stamps(line)]
    if not (found := found or [(0, day.isoformat()) for day in filter(None, [table.named_day])]):
        return None
    meanings = [set(dates.readings(stamp).values()) for _, stamp in found]
    if not set.intersection(*meanings):
        if not strict:
            return None
        listed = " and ".join(dict.fromkeys(f"{shown(stamp)} (row {row})" for row, stamp in found[:5]))
        raise InputError(f"The title gives more than one date: {listed}. Say which is the quotes' with --date.")
    # Of several spellings of one day, the plainest, and then one with a time.
    best = min(range(len(found)), key=lambda at: (len(meanings[at]), not dates.minute_of_day(found[at][1])))
    row, stamp = found[best]
    return Column.of(stamp, [row], "title")


def spot(table: Table, numbers: Numbers) -> float | None:
    """The number after "Last" or "Spot" in the titles, or Cboe's name, level and change."""
    for row, cells in table.titles:
        cells = [cell for cell in map(tidy, cells) if cell is not None]
        for cell in filter(is_number, _levels(cells)):
            level = numbers.read(Column.of(cell, [row], "title"))[0]
            if level > 0:
                return float(level)
    return None


def _levels(cells: list[Any]) -> Iterator[Any]:
    if len(cells) == 3 and "(" in str(cells[0]) and is_number(cells[2]):
        yield cells[1]
    for cell, after in zip(cells, [*cells[1:], None], strict=False):
        match = re.fullmatch(r"(\D*?(?:S0)?)[\s:=]*+(\d[\d.,' ]*)?", str(cell)[:200])
        if match and (names.simplify(match[1]) == "last" or names.role(match[1]) == "spot"):
            yield match[2] or after


def says_style(table: Table, style: str) -> bool:
    """Whether a title says that the options have this exercise style."""
    return any(re.search(_STYLE.format(style), _COMPANY.sub("", line), re.IGNORECASE) for _, line in _lines(table))
