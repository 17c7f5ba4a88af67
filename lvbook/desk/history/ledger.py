"""What a history's folder already holds, so that no day is computed twice."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

import lvbook
from lvbook.desk.history.day import TENORS
from lvbook.desk.reader import days, limits
from lvbook.desk.reader.sources import name_of
from lvbook.desk.report.folder import FAILED, SUMS, publish
from lvbook.experiments.workers import reason
from lvbook.support.errors import InputError
from lvbook.support.files import to_json, write_atomic

LEDGER = ".lvbook-history.json"
WORDS = ["date", "file", "reason", "doubts", "repeats", "folder"]
FIGURES = ["quotes", "spot", "reprice_inside_spread", "reprice_rmse_pde"]
FIGURES += [f"{name}_{tenor}" for name in ("vol", "skew") for tenor in TENORS]


class Ledger:
    """Each day's row, under a key that is a checksum of its file and the options.

    Attributes:
        parts: For the key of each file, the label and the key of each day in it.
        seen: The label of each day of this call, by its key and in order. The first with a date stands for that date.
        mishaps: Why a day has no row, where another try may succeed.
    """

    def __init__(self, out: Path, method: str, reading: dict[str, Any]) -> None:
        self.out, self.reading = out, reading
        self.options = _checksum(lvbook.__version__, method, *chain(*sorted(reading.items())))
        self.rows: dict[str, dict[str, Any]] = {}
        self.parts: dict[str, list[tuple[str, str]]] = {}
        self.seen: dict[str, str] = {}
        self.mishaps: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):  # without it, every day is computed again
            self.rows, self.parts = json.loads((out / LEDGER).read_bytes())

    def due(self, source: Path | pd.DataFrame) -> Iterator[tuple[str, Any]]:
        """The key and the content of each day of `source` that is still to be computed."""
        name, parts = name_of([source]), []
        try:
            whole = _checksum(self.options, name, source)
            if whole in self.parts and all(self._has(label, key) for label, key in self.parts[whole]):
                return
            for day, content in days.split(source, **self.reading):
                if isinstance(content, Path):
                    limits.check_size(content.stat().st_size)
                    content = content.read_bytes()
                parts.append((name if day == name else f"{name}, {day}", _checksum(self.options, name, content)))
                if not self._has(*parts[-1]):
                    self.rows.pop(parts[-1][1], None)
                    yield parts[-1][1], content
            self.parts[whole] = parts
        except Exception as error:  # no file, however odd, may stop the others
            self.seen[name], self.mishaps[name] = name, reason(error)

    def enter(self, key: str, row: dict[str, Any], files: dict[str, Any] | None) -> None:
        """Store a day, and its files unless it repeats one. Days must come in the order in which they were seen."""
        try:
            if files and self._is_first(key, row["date"]):
                folder = publish(self.out / row["date"], files, row["passed"])
                if folder.name == FAILED:  # which is one level further from Plotly
                    report = files["report.html"].replace('<script src="', '<script src="../', 1)
                    publish(folder, files | {"report.html": report}, False)
                row |= {"folder": folder.relative_to(self.out).as_posix(), "sums": (folder / SUMS).read_text()}
        except InputError as error:
            self.mishaps[key] = str(error)
        else:
            self.rows[key] = row
            self.save()

    def save(self) -> None:
        """Write the ledger atomically."""
        write_atomic(self.out / LEDGER, to_json([self.rows, self.parts]))

    def table(self) -> pd.DataFrame:
        """The table that `History` describes."""
        found: dict[str, dict[str, Any]] = {}
        for key, label in self.seen.items():
            row: dict[str, Any] = dict.fromkeys(WORDS, "") | {"passed": False, "file": label}
            row |= self.rows.get(key) or {"reason": self.mishaps[key]}
            if (first := found.setdefault(row["date"] or key, row)) is not row:
                first["repeats"] = "; ".join(filter(None, [first["repeats"], label]))
        table = pd.DataFrame(found.values(), columns=[*WORDS[:2], "passed", *WORDS[2:], *FIGURES])
        table = table.astype(dict.fromkeys(FIGURES, float) | {"quotes": "Int64"})
        return table.sort_values("date", key=lambda dates: dates.replace("", None), kind="stable", ignore_index=True)

    def _has(self, label: str, key: str) -> bool:
        """Note a day, and say whether all that it needs is stored, and no other run has replaced it."""
        self.seen[key] = label
        if (row := self.rows.get(key)) is None or "passed" not in row or not self._is_first(key, row["date"]):
            return row is not None
        with suppress(OSError, KeyError):
            folder = self.out / row["folder"]
            present = all((folder / name).exists() for name in row["sums"].split()[1::2])
            return present and (folder / SUMS).read_text() == row["sums"]
        return False

    def _is_first(self, key: str, date: str) -> bool:
        return key == next(other for other in self.seen if other == key or self.rows.get(other, {}).get("date") == date)


def _checksum(*items: Any) -> str:
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, Path):
            with item.open("rb") as file:
                item = hashlib.file_digest(file, "sha256").digest()
        elif isinstance(item, pd.DataFrame):
            item = item.to_csv()
        elif isinstance(item, lvbook.Curves):
            item = to_json(item.to_arrays())
        digest.update(item if isinstance(item, bytes) else ascii(item).encode())
    return digest.hexdigest()[:24]
