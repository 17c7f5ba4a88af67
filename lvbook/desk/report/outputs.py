"""The files that `lvbook calibrate` writes."""

import numpy as np
import pandas as pd

from lvbook.desk.report.grid import grid_text
from lvbook.desk.report.page import completed, page
from lvbook.market.quotes import Quotes
from lvbook.support.days import day_of
from lvbook.support.files import to_json
from lvbook.surface import Surface, measures


def outputs(
    surface: Surface, quotes: Quotes, compared: pd.DataFrame | None = None, *, grid: bool = True
) -> dict[str, bytes | str]:
    """The content of each file, by name. `compared` is the table from `measures.compare`, if it is at hand."""
    table = completed(measures.compare(surface, quotes) if compared is None else compared, surface, quotes)
    return {
        "surface.npz": surface.to_bytes(),
        "fit.csv": table.to_csv(index=False, float_format="%.10g", lineterminator="\n"),
        **({"local_vol.csv": grid_text(surface)} if grid else {}),
        "curves.csv": curves_text(surface),
        "report.html": page(surface, quotes, table),
        "metrics.json": to_json(surface.metrics),
    }


def curves_text(surface: Surface) -> str:
    """The knots of the curves and then the cash dividends, as the CSV that `--curves` and `--dividends` read."""
    curves, date, time = surface.curves, surface.metrics.get("date"), surface.metrics.get("time")
    knots = {
        "maturity": np.r_[0.0, curves.maturities],
        "forward": np.r_[curves.spot, curves.forwards],
        "discount": np.r_[1.0, curves.discounts],
    }
    ex_dates = [str(np.busday_offset(day_of(eve, date, time), 1, "backward")) if date else "" for eve in curves.eves]
    dividends = {"maturity": curves.eves, "date": ex_dates, "amount": curves.cash}
    return pd.concat([pd.DataFrame(knots), pd.DataFrame(dividends)]).to_csv(index=False, lineterminator="\n")
