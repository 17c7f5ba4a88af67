"""`calibrate_history`, and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from lvbook.calibration import configure, load
from lvbook.desk.history import page
from lvbook.desk.history.day import calibrate_day
from lvbook.desk.history.ledger import Ledger
from lvbook.desk.reader import containers
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.sources import blaming, is_path
from lvbook.desk.report.folder import check_own, publish
from lvbook.experiments.workers import GPU_METHODS, Job, workers
from lvbook.support.days import When
from lvbook.support.errors import InputError
from lvbook.support.files import PathLike
from lvbook.surface import Surface

WINDOW = 14 / 365  # whole weeks, so that a mean of σ has as many weekends on one day as on the next
TRACKED = ["date", "tenor", "moneyness", "implied_vol", "mean_local_vol", "covered"]


@dataclass(frozen=True, eq=False)
class History:
    """Many days. `history["2026-08-05"]` opens that day's `Surface`, and iterating gives the dates that have one.

    Attributes:
        out: The folder of the results.
        table: A row for each day, in order, and then for each file that could not be read.
    """

    out: Path
    table: pd.DataFrame

    def __iter__(self) -> Iterator[str]:
        return iter(self.table["date"][self.table["folder"] != ""])

    def __getitem__(self, date: Any) -> Surface:
        rows = self.table[self.table["date"] == str(date)[:10]]
        if rows.empty or not rows["folder"].iloc[0]:
            raise InputError(f"The history has no surface of {date}. {''.join(rows['reason']) or 'See its table.'}")
        return load(self.out / rows["folder"].iloc[0] / "surface.npz")

    def track(self, moneyness: ArrayLike = 1.0, tenors: When = ("1M", "3M")) -> pd.DataFrame:
        """A row for each passed day, tenor and `moneyness`, which is the strike over that day's spot.

        `implied_vol` is at the tenor, and `mean_local_vol` is over the 14 days around it, or else over the first 14.
        `covered` says whether the quotes reach the point.
        """
        tenor, ratio = (axis.ravel() for axis in np.meshgrid(np.array(tenors, object), moneyness, indexing="ij"))
        parts: list[tuple[Any, ...]] = []
        for date in self.table["date"][self.table["passed"]]:
            surface = self[date]
            strike, maturity = ratio * surface.spot, surface.years(tenor)
            start = np.maximum(maturity - WINDOW / 2, 0)
            vols = surface.implied_vol(strike, maturity), surface.mean_local_vol(strike, start, start + WINDOW)
            parts += zip([date] * len(ratio), tenor, ratio, *vols, surface.covers(strike, maturity), strict=True)
        return pd.DataFrame(parts, columns=TRACKED)


def calibrate_history(
    source: PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame],
    out: PathLike = "runs",
    method: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    progress: bool = True,
    **reading: Any,
) -> History:
    """Calibrate and check each day by itself. A day whose file and options are unchanged is not computed again.

    Args:
        source: A folder of files, a file or DataFrame with one date or many, or a list of these.
        out: The folder for `history.html`, `history.csv` and a folder for each day.
        method: The name of a method of `calibrate`. The default is "spline".
        jobs: Local processes, by default one for each core, or for each GPU if the method can use one.
        scheduler: The address of a Dask scheduler, whose workers need lvbook but no shared disk.
        progress: Show a bar on stderr.
        **reading: Arguments of `read_quotes`, for every day.
    """
    out, method = Path(out).absolute(), method or "spline"
    reading = {name: value for name, value in reading.items() if value is not None and (name != "columns" or value)}
    if "date" in reading:
        raise InputError("Each day of a history has its own date, so leave out --date.")
    configure(method)
    Hints(**reading)  # which refuses, once, what would spoil every day
    sides = {name: Path(reading[name]) for name in ("curves", "dividends") if is_path(reading.get(name))}
    for name, path in sides.items():  # a worker may share no disk
        with blaming(str(path)):
            reading[name] = containers.members(path)[0][1]
    files = _files(source, [*sides.values(), *(out / name for name in page.FILES)])
    check_own(out, page.FILES)
    ledger, gpu = Ledger(out, method, reading), method in GPU_METHODS

    def due() -> Iterator[Job]:
        for done, file in enumerate(files, 1):
            name = file.name if isinstance(file, Path) else "quotes"
            for key, content in ledger.due(file):
                bar.total = len(ledger.seen) + len(files) - done
                yield Job(key, partial(calibrate_day, name, content, method, reading), gpu)

    with workers(jobs, scheduler, gpu) as pool, tqdm(desc="Days", total=len(files), disable=not progress) as bar:
        for key, result, failure in pool.in_order(due()):
            if failure:
                ledger.mishaps[key] = failure
            else:
                ledger.enter(key, *result)
            bar.update(list(ledger.seen).index(key) + 1 - bar.n)
        bar.total = bar.n = len(ledger.seen)
    ledger.save()
    publish(out, page.files(table := ledger.table()), passed=True)
    return History(out, table)


def _files(source: Any, others: list[Path]) -> list[Any]:
    """The files of `source`. Those of a folder come by name, without any hidden ones, documents and `others`."""
    files, aside = [], {path.resolve() for path in others}
    for item in source if isinstance(source, list | tuple) else [source]:
        if isinstance(item, pd.DataFrame):
            files.append(item)
        elif not (is_path(item) and Path(item).exists()):
            raise InputError(f"There is no file or folder called {item}.")
        elif Path(item).is_dir():
            inside = (path for path in sorted(Path(item).glob("[!.]*")) if path.is_file())
            files += [path for path in inside if not (path.suffix in containers.NOT_TABLES or path.resolve() in aside)]
        else:
            files.append(Path(item))
    if not files:
        raise InputError(f"{source} holds no file of quotes. Its subfolders are not searched, so name them.")
    return files
