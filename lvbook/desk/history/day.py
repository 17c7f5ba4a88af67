"""One day of a history, from the content of its file to its row of the table and its own files."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lvbook.calibration import calibrate_and_compare
from lvbook.desk.history.page import sharing_plotly
from lvbook.desk.reader.read import read_quotes
from lvbook.desk.reader.terms import Undated
from lvbook.desk.report.outputs import outputs
from lvbook.market.quotes import Quotes
from lvbook.support.errors import InputError, TrainingError
from lvbook.support.files import plain, printable
from lvbook.surface import Surface

TENORS = ("1W", "1M", "3M", "1Y")
SKEW_SPAN = 0.05  # of the forward, to each side


def calibrate_day(name: str, content: Any, method: str, reading: dict[str, Any]) -> tuple[dict, dict | None]:
    """The row and the files of a day. One that is refused has only a `reason`, and no files."""
    # With one thread the result does not depend on how many jobs share the cores. Each warning is in the row.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"), TemporaryDirectory() as folder:
        if isinstance(content, bytes):  # the reader learns from a file's name too
            Path(folder, name).write_bytes(content)
            content = Path(folder, name)
        row: dict[str, Any] = {}
        try:
            quotes = _dated(content, name, reading)
            row = {"date": quotes.date, "quotes": len(quotes), "doubts": " ".join(quotes.warnings)}
            surface, table = calibrate_and_compare(quotes, method, 0, None, False, {})
        except (InputError, TrainingError) as error:
            if "pip install" in str(error):  # no fault of the file's, so the next call should try again
                raise
            return row | {"reason": str(error).removeprefix(f"{printable(Path(folder, name))}: ")}, None
        files = outputs(surface, quotes, table, grid=False)
        files["report.html"] = sharing_plotly(str(files["report.html"]))
        row |= {name: surface.metrics[name] for name in ("passed", "spot", "reprice_inside_spread", "reprice_rmse_pde")}
        return plain(row | {"reason": " ".join(surface.metrics["problems"])} | _smile(surface)), files


def _dated(source: Any, name: str, reading: dict[str, Any]) -> Quotes:
    """The quotes, of the date in the file's name if the file gives none."""
    with suppress(Undated):
        if (quotes := read_quotes(source, **reading)).date:
            return quotes
    if len(named := re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)", name)) != 1:
        raise InputError("The file gives no quote date. Put one in a column, or in its name as YYYY-MM-DD.")
    return read_quotes(source, date="-".join(named[0]), **reading)


def _smile(surface: Surface) -> dict[str, float]:
    """At each tenor, the implied volatility at the forward, and that below less that above. NaN beyond the quotes."""
    maturity = surface.years(TENORS)
    strike = np.outer([1 - SKEW_SPAN, 1, 1 + SKEW_SPAN], surface.forward(maturity))
    below, level, above = np.where(surface.covers(strike, maturity), surface.implied_vol(strike, maturity), np.nan)
    return {
        f"{name}_{tenor}": value
        for name, values in (("vol", level), ("skew", below - above))
        for tenor, value in zip(TENORS, values, strict=True)
    }
